PYTHON ?= python3
BIN := .venv/bin
WORKERS := --numprocesses auto --maxprocesses 4 --dist worksteal
PYTEST := $(BIN)/pytest $(WORKERS)
OLDEST := build/oldest
LEARNING := build/learning
PEERS := build/peers
# Between them, these use each dependency of the product.
OLDEST_TESTS := backtest blocks classroom_guards cli compare_workers der_assets fetch file_limits fit formulations \
	importing layouts learning measures pinned_week price_model quantiles report run_folder scenario_files sparse_books \
	tables value wind

.PHONY: run test slow oldest docs site bench findings validation cases behaviour minutes gaming learning classroom peers

run: .venv/.run
	$(BIN)/gateclosure run $(ARGS)

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(PYTEST) -m "not slow"

slow: .venv/.dev
	$(PYTEST) -m slow

# Python shows a user each FutureWarning, and no DeprecationWarning.
oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest $(WORKERS) -W error::FutureWarning -W ignore::DeprecationWarning \
		-m "not real_data" $(foreach name,$(OLDEST_TESTS),$(shell find tests -name test_$(name).py))

docs: .venv/.dev
	$(BIN)/python -m scenarios.reference > docs/reference/scenario-reference.md
	$(BIN)/python docs/figures/draw.py
	$(BIN)/python -m docs.figures.classroom

# Runs the lessons, for their outputs. ARGS="-D nb_execution_mode=off" leaves that out.
site: .venv/.dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/site/.doctrees $(ARGS) . build/site
	@echo "Open build/site/index.html"

bench: .venv/.run
	$(BIN)/python -m benchmarks.speed $(ARGS)
	$(BIN)/python -m benchmarks.forking
	$(BIN)/python -m benchmarks.converting
	$(BIN)/python -m benchmarks.valuing
	$(BIN)/python -m benchmarks.blocks
	$(BIN)/python -m benchmarks.flow_based

findings: .venv/.run
	$(BIN)/python -m benchmarks.findings $(ARGS)

validation: .venv/.run
	$(BIN)/python -m benchmarks.validation $(ARGS)

cases: .venv/.run
	$(BIN)/python -m benchmarks.cases $(ARGS)

behaviour: .venv/.run
	$(BIN)/python -m benchmarks.behaviour $(ARGS)

minutes: .venv/.run
	$(BIN)/python -m benchmarks.minutes $(ARGS)

gaming: .venv/.run
	$(BIN)/python -m benchmarks.gaming $(ARGS)

classroom: .venv/.dev
	$(BIN)/python -m benchmarks.classroom $(ARGS)

# PyTorch is large, so it gets an environment of its own.
learning: $(LEARNING)/.installed
	$(LEARNING)/bin/python -m benchmarks.learning $(ARGS)

$(LEARNING)/.installed: pyproject.toml
	$(PYTHON) -m venv $(LEARNING)
	$(LEARNING)/bin/python -m pip install --quiet --editable ".[learning]" \
		"stable-baselines3>=2.9,<3" "torch==2.13.0"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.run

peers: $(PEERS)/.installed
	$(PEERS)/bin/python -m benchmarks.peers

$(PEERS)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv --clear $(PEERS)
	$(PEERS)/bin/pip install --quiet --editable ".[import]" "pypsa>=1.0" "assume-framework>=0.6"
	touch $@

# The lowest version that pyproject.toml allows of each package.
$(OLDEST)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet "uv>=0.10"
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct --only-binary :all: \
		--compile-bytecode --editable ".[dev,notebooks]"
	touch $@
