PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs

demo: .venv/runnable
	$(BIN)/emberflux run configs/sample.toml -o out

test: lint
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The tables of keys in docs/configuration.md come from the config classes.
docs: .venv/runnable
	$(BIN)/python -m emberflux.config.manual docs/configuration.md

# Bytecode is left to be compiled as it is imported: a run needs only a small part of the libraries.
.venv/runnable: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -e .
	touch $@

# PseudoNetCDF, an independent reader in the tests, asks for NumPy 1 but works with NumPy 2.
# The tests and benchmarks start many processes, so for them bytecode is compiled now.
.venv/installed: .venv/runnable
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	$(BIN)/python -m pip install --quiet --no-deps PseudoNetCDF==3.5.0
	$(BIN)/python -m compileall -qq -j 0 pipeline .venv/lib || true
	touch $@
