# Every target sets up what it needs in .venv; only Python 3.11 or later and make are assumed.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

# The matrices here are tiny, so BLAS threads only get in each other's way.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: bench dashboards demo docs test test-slow lint

demo: $(READY)
	$(BIN)/exoguard demo

test: $(READY)
	$(BIN)/pytest -n auto --dist loadgroup -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto --dist loadgroup -m slow

bench: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m compileall -q supervisor policies plant_sim
	for name in step filters scale startup latency pages plant backtest; do \
		$(BIN)/python -m tests.benchmarks.$$name || exit 1; done

dashboards: $(READY)
	$(BIN)/python -m deploy.dashboards

docs: $(READY)
	$(BIN)/python -m docs.generate

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
