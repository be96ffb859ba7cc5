# Every target sets up what it needs in .venv.
# Choose the interpreter with: make PYTHON=python3.13 test
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install -q --disable-pip-version-check
SETUP := settings.ini setup.py $(VENV)/.has-pip

.PHONY: demo lab book bench test export outputs screenshots

demo: $(VENV)/.has-core
	$(BIN)/distnn-lit demo

# Jupyter refuses to start as root, as in a container, unless it is told to.
ALLOW_ROOT = $(if $(filter 0,$(shell id -u)),--allow-root)

lab: $(VENV)/.has-lab
	$(BIN)/jupyter-lab --ServerApp.root_dir="$(CURDIR)" $(ALLOW_ROOT) nbs/index.ipynb

book: $(VENV)/.has-book
	$(BIN)/python tools/book.py

# Run a benchmark by name, with any arguments: make bench B="scaling growth"
B ?= speed
NOT_BENCHMARKS := baselines cases experiment measure workloads
BENCHMARKS := $(filter-out $(NOT_BENCHMARKS),$(basename $(notdir $(wildcard benchmarks/*.py))))
BENCHMARK = $(filter $(firstword $(B)),$(BENCHMARKS))

ifneq ($(filter bench,$(MAKECMDGOALS)),)
ifeq ($(BENCHMARK),)
$(error B must start with one of: $(sort $(BENCHMARKS)))
endif
endif

bench: $(VENV)/.has-bench
	$(if $(filter speed,$(BENCHMARK)),$(PIP) --no-deps nsquared==1.1.0)
	$(BIN)/python benchmarks/$(BENCHMARK).py $(wordlist 2,$(words $(B)),$(B))

# The tests run two at a time, so each keeps to one thread.
test: export OPENBLAS_NUM_THREADS = 1
test: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/export.py --check
	$(BIN)/python tools/run_notebooks.py
	$(BIN)/python tools/book.py build/test-book --live 01 03
	BUILT_BOOK=build/test-book $(BIN)/pytest -q -n 2 --dist worksteal --durations 10

export: $(VENV)/.has-dev
	$(BIN)/ruff format -q .
	$(BIN)/python tools/export.py

outputs: export
	$(BIN)/python tools/run_notebooks.py --save $(NB)

screenshots: $(VENV)/.has-dev
	$(BIN)/python tools/browser.py $(NB)

$(VENV)/.has-pip:
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.has-core: $(SETUP)
	@echo "Installing distnn_lit into $(VENV). The first time takes a minute or so."
	$(PIP) -e .
	touch $@

$(VENV)/.has-dev: $(SETUP)
	@echo "Installing the development tools into $(VENV). The first time takes a few minutes."
	$(PIP) -e ".[dev,lab,dask,book]"
	touch $@ $(VENV)/.has-core $(VENV)/.has-lab $(VENV)/.has-book

$(VENV)/.has-%: $(SETUP)
	@echo "Installing distnn_lit[$*] into $(VENV). The first time takes a minute or so."
	$(PIP) -e ".[$*]"
	touch $@ $(VENV)/.has-core
