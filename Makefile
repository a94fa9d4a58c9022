PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench-cpu bench-quality bench-exact

demo: .venv/base
	$(BIN)/blockshop solve VFR60_20_1 --algorithm igq2 --time 5

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-cpu: .venv/base
	$(BIN)/python -m benchmarks.cpu $(ARGS)

bench-quality: .venv/base
	$(BIN)/python -m benchmarks.quality $(ARGS)

bench-exact: .venv/base
	$(BIN)/python -m benchmarks.exact $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev,cuda13,ray]'
	touch $@ .venv/base
