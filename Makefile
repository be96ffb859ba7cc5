# Every target sets up what it needs in .venv. Choose the interpreter with: make PYTHON=python3.13 test
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo lab test export outputs

demo: $(VENV)/.has-core
	$(BIN)/distnn-lit demo

lab: $(VENV)/.has-lab
	$(BIN)/jupyter lab nbs/index.ipynb

test: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/export.py --check
	$(BIN)/python tools/run_notebooks.py
	$(BIN)/pytest -q -n 2

export: $(VENV)/.has-dev
	$(BIN)/ruff format -q .
	$(BIN)/python tools/export.py

outputs: export
	$(BIN)/python tools/run_notebooks.py --save $(NB)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.has-%: settings.ini setup.py | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
