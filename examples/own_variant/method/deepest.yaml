name: deepest
options:
  method:
    _target_: lshaped.Method
    name: deepest
    step: {_target_: lshaped.steps.Plain, _partial_: true}
    cuts: {_target_: my_cuts.Deepest, _partial_: true, share: 0.25}
