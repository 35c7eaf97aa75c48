"""`python -m experiments.report [RESULTS]`: the report of the study, from all of its sweeps."""

from experiments.report.command import study_main

raise SystemExit(study_main())
