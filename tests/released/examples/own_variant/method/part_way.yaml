name: part_way
options:
  method:
    _target_: lshaped.Method
    name: part_way
    groups: 1
    step: {_target_: mine.PartWay, _partial_: true, share: 0.3}
