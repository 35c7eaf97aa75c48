"""After a solve: what a plan costs, what information is worth, and how sure the answer is."""
