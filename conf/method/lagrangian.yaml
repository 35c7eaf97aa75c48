# For integer recourse: cuts whose slopes are searched for, by up to `rounds` MIPs for each scenario.
name: lagrangian
options:
  method:
    _target_: lshaped.Method
    name: lagrangian
    step: {_target_: lshaped.steps.Plain, _partial_: true}
    cuts: {_target_: lshaped.cuts.Lagrangian, _partial_: true, rounds: 10}
