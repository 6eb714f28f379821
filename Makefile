PYTHON ?= python3
VENV ?= .venv
CONFIG ?= configs/community.yaml
BIN := $(VENV)/bin
PYTEST := -m pytest -n auto --dist worksteal

.PHONY: run test test-slow test-manual test-floors lint docs benchmark

run: $(VENV)/.run
	$(BIN)/market-sim run $(CONFIG)

test: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m "not manual and not slow"

test-slow: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m slow

test-manual: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m manual

test-floors: $(VENV)/floors/.ready
	$(VENV)/floors/bin/python $(PYTEST) -m "not manual" $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python docs/generate.py --check

docs: $(VENV)/.dev
	$(BIN)/python docs/generate.py

benchmark: $(VENV)/.run $(VENV)/peers/.ready
	$(BIN)/python benchmarks/run.py --peers $(VENV)/peers/bin/python $(ARGS)

# The tools that the benchmarks are set against. They are no dependencies, so they get an environment of their own.
$(VENV)/peers/.ready: | $(BIN)/pip
	$(PYTHON) -m venv $(VENV)/peers
	$(VENV)/peers/bin/pip install --quiet pypsa emhass highspy
	touch $@

# The lowest version that pyproject.toml allows of each dependency, and the newest of the tools that test them.
$(VENV)/floors/.ready: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(PYTHON) -m venv --clear $(VENV)/floors
	$(BIN)/uv pip install --quiet --python $(VENV)/floors --resolution lowest-direct --editable '.[cluster,dashboard,gym]'
	$(BIN)/uv pip install --quiet --python $(VENV)/floors hypothesis numpy-financial playwright pytest pytest-xdist pyyaml
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "market-sim needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q agents market_sim
	touch $@ $(VENV)/.run
