PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: run ui test lint format generated

run: $(INSTALLED)  ## the built-in scenario, or: make run ARGS="study.yaml"
	$(BIN)/flowassets run $(ARGS)

ui: $(INSTALLED)
	$(BIN)/flowassets ui $(ARGS)

test: $(INSTALLED)  ## quicker: make test ARGS="-m 'not system'"
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(INSTALLED)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

generated: $(INSTALLED)  ## the files that are made from the code
	$(BIN)/python -m flowassets.study.schema > data/study.schema.json
	$(BIN)/python -m flowassets.results.manual > docs/schema.md

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
