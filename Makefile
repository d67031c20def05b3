PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint benchmark docs notebooks

run: .venv/installed
	$(BIN)/alm run

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[benchmark]"
	$(BIN)/python -m benchmarks

docs: .venv/installed-dev
	$(BIN)/python docs/write_reference.py

notebooks: .venv/installed-dev
	$(BIN)/python -m tools.notebooks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing alm into .venv"
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing alm and its test tools into .venv"
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed
