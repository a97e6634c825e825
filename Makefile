# Every target sets itself up in .venv. All that it needs is Python 3.11 or newer, and make.

PYTHON ?= python3
STUDY ?= studies/quick.toml
BIN := .venv/bin

.PHONY: run test test-slow bench constraints

run: .venv/ready-base
	$(BIN)/raystudy run "$(STUDY)" --address "$${RAY_ADDRESS:-local}" $(ARGS)

test: .venv/ready-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

test-slow: .venv/ready-test
	$(BIN)/python -m pytest -m slow $(ARGS)

bench: .venv/ready-bench
	$(BIN)/python -m benchmarks $(ARGS)

# Pins the newest versions that pyproject.toml allows. Run it with Python 3.11, and then run the tests.
constraints:
	$(PYTHON) -m venv --clear build/constraints
	build/constraints/bin/python -m pip install --quiet ".[test,bench]"
	build/constraints/bin/python -m pip list --format=freeze --exclude raystudy --exclude pip --exclude setuptools >build/pins
	{ grep '^#' constraints.txt; cat build/pins; } >build/constraints.txt
	mv build/constraints.txt constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# A Python that is newer than the pins may have no wheels for them. It then gets the newest versions that fit.
# QICS, a peer in the benchmarks, is plain Python and has no wheel.
.venv/ready-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --constraint constraints.txt --only-binary :all: --no-binary qics \
	  || { echo "The pinned versions do not install with this Python. Trying the newest ones."; $(INSTALL); }
	touch .venv/ready-base $@

INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
