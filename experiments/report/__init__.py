"""`lshaped-report`: tables, figures and a page for any sweeps."""
