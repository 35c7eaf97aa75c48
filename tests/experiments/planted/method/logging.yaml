name: logging
options:
  method:
    _target_: lshaped.Method
    name: logging
    step: {_target_: faults.Logging, _partial_: true}
