# The extensive form on OSQP.
name: extensive_osqp
solver: experiments.rivals.extensive.osqp
