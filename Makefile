PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# Replaces file $(1) by what Python prints with the arguments $(2), unless that fails or is nothing.
generate = $(BIN)/python $(2) > $(VENV)/generated && test -s $(VENV)/generated && mv $(VENV)/generated $(1)

.PHONY: run ui test test-slow test-long test-all lint docs format generated

run: $(INSTALLED)  ## a first study of the built-in system, or: make run ARGS="study.yaml"
	$(BIN)/flowassets run $(or $(ARGS),data/first-run.yaml)

ui: $(INSTALLED)
	$(BIN)/flowassets ui $(ARGS)

test: $(INSTALLED)  ## every feature
	$(PYTEST) -m "not slow and not long" $(ARGS)

test-slow: $(INSTALLED)  ## servers, browsers, kills, published networks and further seeds
	$(PYTEST) --no-loadscope-reorder -m "slow and not long" $(ARGS)

test-long: $(INSTALLED)  ## the few that take several minutes each
	$(PYTEST) -m long $(ARGS)

test-all: test test-slow test-long

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)  ## the manual as a site in dist/docs; a broken link fails it
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --config-file docs/site/mkdocs.yml

format: $(INSTALLED)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

generated: $(INSTALLED)  ## the files that are made from the code
	$(call generate,data/study.schema.json,-c "import json; from flowassets.study import study_schema; print(json.dumps(study_schema(), indent=2))")
	$(call generate,docs/schema.md,-m flowassets.results.manual)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
