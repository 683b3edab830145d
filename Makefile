PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint examples reproduce docs bench verify reports install-check floors

demo: $(VENV)/.installed
	$(BIN)/bayesdiff compare 18/35 27/41
	$(BIN)/bayesdiff evaluate --n1 30 --n2 30

test: $(VENV)/.group-test
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/check_docstrings.py

examples: $(VENV)/.group-docs
	$(BIN)/python examples/run_notebooks.py

reproduce: $(VENV)/.installed
	$(BIN)/python examples/papers/reproduce.py

docs: $(VENV)/.group-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/docs

bench: $(VENV)/.group-bench
	$(BIN)/python benchmarks/run.py

verify: $(VENV)/.group-verify
	$(BIN)/python benchmarks/verify.py

reports: $(VENV)/.installed
	$(BIN)/python .ci/check_reports.py

install-check:
	$(PYTHON) .ci/check_install.py

floors:
	$(PYTHON) .ci/check_install.py --floors

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.group-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable . --group $*
	touch $@
