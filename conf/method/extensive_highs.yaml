# The extensive form on HiGHS: simplex for an LP, branch and cut for integers.
name: extensive_highs
solver: experiments.rivals.extensive.highs
