name: raising
options:
  method:
    _target_: lshaped.Method
    name: raising
    step: {_target_: faults.Raising, _partial_: true}
