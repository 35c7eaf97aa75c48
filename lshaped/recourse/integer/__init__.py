"""Integer recourse: the scenarios' MIPs at a plan, and with priced copies of the plan."""
