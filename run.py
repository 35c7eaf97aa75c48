"""Run a sweep: `python run.py -m size=ex1,ex2,ex3`. See docs/how-to/sweeps.md."""

from experiments.app import main

if __name__ == "__main__":
    raise SystemExit(main())
