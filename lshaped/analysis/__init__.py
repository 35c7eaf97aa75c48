"""The questions that follow a solve: what a plan costs, what information is worth, how sure it is."""
