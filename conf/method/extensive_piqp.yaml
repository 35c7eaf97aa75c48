# The extensive form on PIQP.
name: extensive_piqp
solver: experiments.rivals.extensive.piqp
