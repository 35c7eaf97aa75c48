"""What the readers of files, Pyomo and linopy share: from blocks of rows and columns to a problem.

A reader gives a `FlatModel`, and says which scenario each row and column belongs to. `alignment`
finds the entries that play the same part in every scenario, and `assembly` stores what they share
only once. `weighted` starts from one objective for all scenarios, and `stacking` from a model for
each.
"""
