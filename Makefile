PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
LOWEST ?= .venv-lowest
TESTS ?= @tests/lowest.txt

.PHONY: setup demo docs test test-slow test-real test-bounds test-install test-lowest lint bench validate calibrate schema reproduce reproduce-full

setup: $(READY)

# The package and what it needs to run. pip byte-compiles all that it copies, and so not an editable install.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	$(BIN)/python -m compileall -q incdist_cli
	touch $@

# The same, with the tools for tests, benchmarks and the manual.
$(READY): $(INSTALLED)
	$(INSTALL) ".[dev,docs]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/incdist fit configs/tax-table.yaml --out runs/demo --force
	$(BIN)/incdist report runs/demo --out runs/demo.html

# The manual as a site. Any warning fails it, such as a broken link or formula. It starts afresh, or Sphinx would not
# check the links of unchanged pages.
docs: $(READY)
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

test: $(READY)
	$(PYTEST) -m "not install and not slow"

test-slow: $(READY)
	$(PYTEST) -m slow

# The tests on real files, slow ones included. Without their folder they would all skip, and so seem to pass.
test-real: $(READY)
	@test -d "$$INCDIST_REFERENCE_DATA" || { echo "Set INCDIST_REFERENCE_DATA to the folder of real files." >&2; exit 1; }
	$(PYTEST) -m real

# tests/bounds.txt lists a part of the tests that reaches every family of kernels.
test-bounds: $(READY)
	INCDIST_BOUNDSCHECK=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses 2 --dist worksteal @tests/bounds.txt

test-install: $(READY)
	$(BIN)/python -m pytest -q -m install --numprocesses 2

# An environment of its own, with every dependency and extra at the lowest version that pyproject.toml allows.
$(LOWEST)/.ready: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/constraints.txt --editable ".[arviz,cluster,dev,docs]"
	touch $@

# tests/lowest.txt lists a part of the tests that reaches every dependency. TESTS=tests runs them all.
# The shipped schema is written by the newest pydantic, and older ones word it differently.
test-lowest: $(LOWEST)/.ready
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest -q --numprocesses 2 --dist worksteal $(TESTS) \
		--deselect tests/spec/test_schema.py::test_the_shipped_schema_is_that_of_the_models

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# One core each: BLAS must not help either side.
bench: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(ONLY)

# It needs INCDIST_REFERENCE_DATA.
validate: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validate $(ONLY)

calibrate: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.calibration

schema: $(READY)
	$(BIN)/python -m docs.make_schema

reproduce: $(READY)
	$(BIN)/python -m benchmarks.reproduce $(ONLY)

reproduce-full: $(READY)
	$(BIN)/python -m benchmarks.reproduce --full $(ONLY)
