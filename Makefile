PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: run test slow docs bench findings validation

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

docs: .venv/.run
	$(BIN)/python -m scenarios.reference > docs/scenario-reference.md
	$(BIN)/python -c 'import gateclosure as gc; \
		story = gc.explain(gc.run(gc.load("classroom"), seed=1), "wind", "2024-03-05 05:00"); \
		gc.plots.forecast(story).savefig("docs/one-hour.png", dpi=85)'

bench: .venv/.run
	$(BIN)/python -m benchmarks.speed $(ARGS)
	$(BIN)/python -m benchmarks.converting
	$(BIN)/python -m benchmarks.valuing
	$(BIN)/python -m benchmarks.blocks

findings: .venv/.run
	$(BIN)/python -m benchmarks.findings $(ARGS)

validation: .venv/.run
	$(BIN)/python -m benchmarks.validation $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.run
