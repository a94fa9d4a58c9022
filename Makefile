PYTHON ?= python3
BIN := .venv/bin

# A cluster's node has its own packages and no network. Where they include CUDA's, the GPU's targets install nothing.
HAS_CUDA := $(shell $(PYTHON) -c 'from importlib.util import find_spec; print(*["yes"] * all(map(find_spec, ["cupy", "numba_cuda"])))')
GPU_SETUP := $(if $(HAS_CUDA),,.venv/gpu)
GPU_PYTHON := BLOCKSHOP_CACHE="$${BLOCKSHOP_CACHE:-$(CURDIR)/build/cache}" $(if $(HAS_CUDA),$(PYTHON),$(BIN)/python)

.PHONY: demo docs test test-slow test-gpu lint bench-cpu bench-gpu bench-quality bench-parts bench-learners bench-exact bench-sweep paper paper-quick

demo: .venv/base
	$(BIN)/blockshop solve VFR60_5_10 --time 5

docs: .venv/docs
	$(BIN)/mkdocs build

test: lint
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: .venv/dev .venv/docs .venv/toolkits/installed
	$(BIN)/pytest -n 2 -m slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-cpu: .venv/base
	$(BIN)/python -m benchmarks.cpu $(ARGS)

bench-gpu: $(GPU_SETUP)
	$(GPU_PYTHON) -m benchmarks.gpu $(ARGS)

test-gpu: $(GPU_SETUP)
	$(GPU_PYTHON) -m pytest tests/gpu -m "on_gpu and not slow" $(ARGS)

bench-parts: .venv/base
	$(BIN)/python -m benchmarks.parts $(ARGS)

bench-learners: .venv/base
	$(BIN)/python -m benchmarks.learners $(ARGS)

bench-quality: .venv/base
	$(BIN)/python -m benchmarks.quality $(ARGS)

bench-exact: .venv/base
	$(BIN)/python -m benchmarks.exact $(ARGS)

bench-sweep: .venv/base
	$(BIN)/python -m benchmarks.sweep $(ARGS)

# 768 core-hours for the paper's heuristics, 922 for the further learners and the controls, and up to 720 for the models. It resumes.
paper: .venv/base
	mkdir -p results
	$(BIN)/blockshop sweep results/paper.db --study examples/paper.toml $(ARGS) --dry-run
	$(BIN)/blockshop sweep results/paper.db --study examples/paper.toml $(ARGS)
	$(BIN)/blockshop report results/paper.db --html results/paper.html --latex results/paper.tex --figures results/paper
	$(BIN)/python -m benchmarks.replication results/paper.db

paper-quick: .venv/base
	$(BIN)/python -m benchmarks.replication results/paper-quick.db --quick $(ARGS)
	$(BIN)/blockshop report results/paper-quick.db --html results/paper-quick.html > /dev/null

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev,cuda13,ray]'
	touch $@ .venv/base

.venv/docs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/base

.venv/toolkits/installed: tests/gpu/toolkits.py | .venv/dev
	$(BIN)/python tests/gpu/toolkits.py
	touch $@

.venv/gpu: pyproject.toml | $(BIN)/python
	$(BIN)/python -m benchmarks.gpu_setup $(CUDA)
	touch $@
