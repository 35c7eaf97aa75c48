# The extensive form on Clarabel.
name: extensive_clarabel
solver: experiments.rivals.extensive.clarabel
