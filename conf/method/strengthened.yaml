# For integer recourse: Benders cuts, each raised by one MIP for each scenario.
name: strengthened
options:
  method:
    _target_: lshaped.Method
    name: strengthened
    step: {_target_: lshaped.steps.Plain, _partial_: true}
    cuts: {_target_: lshaped.cuts.Strengthened, _partial_: true}
