# Every target sets up what it needs in .venv; only Python 3.11 to 3.14 and make are assumed.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
READY := .venv/.installed

# The matrices here are tiny, so BLAS threads only get in each other's way.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: bench dashboards demo docs peers test test-lowest test-slow lint

demo: $(READY)
	$(BIN)/exoguard demo

test: $(READY)
	$(BIN)/pytest -n auto --dist loadgroup -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto --dist loadgroup -m slow

bench: $(READY) peers
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m compileall -q supervisor policies plant_sim
	for name in step filters scale startup latency links pages plant backtest; do \
		$(BIN)/python -m tests.benchmarks.$$name || exit 1; done

# node-opcua, which the OPC UA client is tested against.
peers:
	cd tests/support/peers && npm install --silent --no-package-lock --ignore-scripts --no-audit

dashboards: $(READY)
	$(BIN)/python -m deploy.dashboards

docs: $(READY)
	$(BIN)/python -m docs.generate

# Each library at the lower bound that pyproject.toml gives it, with a few tests that use it.
# Those versions have wheels for Python 3.11 and 3.12.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/python -m tests.support.lowest >$(LOWEST)/constraints.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/constraints.txt \
		--editable ".[demo]" pytest pytest-xdist hypothesis
	$(LOWEST)/bin/pytest -q @tests/lowest.txt

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
