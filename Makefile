PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: run test test-slow lint docs pictures regress bench soak floors study setup

run: $(READY)
	$(BIN)/python run.py -m size=ex1,ex2,ex3 method=paper,auto

test: $(READY)
	$(BIN)/pytest -q -n 2

test-slow: $(READY)
	$(BIN)/pytest -q -n 2 -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "The manual is build/docs/index.html"

# The pictures of the README and the gallery, which are kept in git.
pictures: $(READY)
	$(BIN)/python docs/pictures/speed.py
	cd docs/pictures && for script in $$(grep -l savefig ../../examples/*.py); do $(abspath $(BIN))/python $$script || exit; done
	cd docs/pictures && sed -n '/^```python/,/^```/{/^```/!p;}' ../tutorials/reservoir.md | $(abspath $(BIN))/python

# Statuses, objectives, iterations and work of quick sweeps, against the tracked tables.
# lshaped-compare allows the counts more room if those come from another kind of processor.
regress: $(READY)
	$(BIN)/python run.py experiment=paper repeat_limit=0
	$(BIN)/lshaped-compare --ignore-time results/paper/runs.csv results/scratch/paper/runs.csv
	$(BIN)/python run.py experiment=quick
	$(BIN)/lshaped-compare --ignore-time --subset results/variants/runs.csv results/scratch/quick/runs.csv

bench: $(READY)
	$(BIN)/pytest -q tests/benchmarks --benchmark-columns=min,median,rounds $(ARGS)

soak: $(READY)
	$(BIN)/python -m tests.soak 0 5000
	$(BIN)/python -m tests.soak_conic 0 1200
	$(BIN)/python -m tests.soak_multistage 0 2000

# The tests with the lowest version of each package that pyproject.toml allows.
floors:
	$(PYTHON) -m venv $(VENV)/floors
	$(VENV)/floors/bin/python -m pip install --quiet $$($(PYTHON) tests/floors.py) build hatchling hypothesis pulp pytest pytest-xdist
	$(VENV)/floors/bin/python -m pip install --quiet --no-deps --editable .
	NUMBA_CACHE_DIR=$(VENV)/floors/numba $(VENV)/floors/bin/pytest -q -n 2

study: $(READY)
	PATH="$(abspath $(BIN)):$$PATH" dvc repro

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("lshaped needs Python 3.11 to 3.13: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@echo "Installing the pinned packages, which takes a few minutes, once."
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
