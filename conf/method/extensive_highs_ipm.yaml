# The extensive form on HiGHS's interior-point method.
name: extensive_highs_ipm
solver: experiments.rivals.extensive.highs_ipm
