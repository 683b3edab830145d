PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint examples reproduce docs bench verify wheel-check clean

demo: $(VENV)/.installed
	$(BIN)/bayesdiff compare 18/35 27/41
	$(BIN)/bayesdiff evaluate --n1 30 --n2 30

test: $(VENV)/.group-test
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.group-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable . --group $*
	touch $@
