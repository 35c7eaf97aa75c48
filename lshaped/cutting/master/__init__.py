"""The master problem: the first stage, plus a model of the recourse function made of cuts."""
