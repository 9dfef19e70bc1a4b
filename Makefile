PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test test-fast test-long lint benchmark

setup: .venv/installed

# pip compiles the bytecode of what it installs; without it, importing PyMC takes half a minute.
.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Telltale needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing the dependencies; the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --compile --constraint constraints.txt --editable '.[dev]'
	@touch $@

demo: setup
	@exec $(BIN)/telltale demo

# Tests and benchmarks start the command many times, so its bytecode is kept, as an installed one's is.
export PYTHONDONTWRITEBYTECODE :=
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup

test: setup
	$(PYTEST) -m 'not long'

test-fast: setup
	$(PYTEST) -m 'not long and not slow'

test-long: setup
	$(PYTEST) -m long

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: setup
	$(BIN)/python -m tests.benchmarks $(NAMES)
