# SCIP's own Benders decomposition, for linear problems. It needs PySCIPOpt.
name: scip_benders
solver: experiments.rivals.scip.scip_benders
