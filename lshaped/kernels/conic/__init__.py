"""What cones add to the interior-point kernel. A model with none never compiles it."""
