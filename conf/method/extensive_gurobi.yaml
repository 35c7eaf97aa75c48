# The extensive form on Gurobi.
name: extensive_gurobi
solver: experiments.rivals.extensive.gurobi
