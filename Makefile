PYTHON ?= python3
BIN := .venv/bin
# rpy2 is built against R, so it is installed only where R is.
EXTRAS := dev,peers$(if $(shell command -v R),$(shell echo ,irace))

.PHONY: demo install test lint

demo: .venv/.base
	$(BIN)/hea solve examples/region.json --islands 2 --time-limit 5 --plot routes.png --out solution.json
	@echo "Browse the run with: $(BIN)/hea ui"

install: .venv/.base

test: .venv/.$(EXTRAS)
	$(BIN)/pytest

lint: .venv/.$(EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.$(EXTRAS): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@
