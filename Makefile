PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: setup demo test test-bounds test-install lint bench validate calibrate schema reproduce reproduce-full

setup: $(READY)

# The package and what it needs to run. pip byte-compiles all that it copies, and so not an editable install.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	$(BIN)/python -m compileall -q incdist_cli
	touch $@

# The same, with the tools for tests and benchmarks.
$(READY): $(INSTALLED)
	$(INSTALL) ".[dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/incdist fit configs/tax-table.yaml --out runs/demo --force
	$(BIN)/incdist report runs/demo --out runs/demo.html

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# tests/bounds.txt lists a part of the tests that reaches every family of kernels.
test-bounds: $(READY)
	INCDIST_BOUNDSCHECK=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses 2 --dist worksteal @tests/bounds.txt

test-install: $(READY)
	$(BIN)/python -m pytest -q -m install --numprocesses 2

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One core each: BLAS must not help either side.
bench: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(ONLY)

# It needs INCDIST_REFERENCE_DATA.
validate: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validate

calibrate: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.calibration

schema: $(READY)
	$(BIN)/python -m docs.make_schema

reproduce: $(READY)
	$(BIN)/python -m benchmarks.reproduce $(ONLY)

reproduce-full: $(READY)
	$(BIN)/python -m benchmarks.reproduce --full $(ONLY)
