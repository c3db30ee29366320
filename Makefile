# Each target sets up its own environment. It needs only Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-lowest lint paper clean

run: $(VENV)/.run
	$(BIN)/python -m experiments.iteration

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The same tests, with each direct dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(MAKE) $(VENV)-lowest/.made VENV=$(VENV)-lowest
	$(PYTHON) .ci/lowest.py > $(VENV)-lowest/pins.txt
	$(MAKE) test VENV=$(VENV)-lowest PINS='--constraint $(VENV)-lowest/pins.txt'

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/.run
	$(BIN)/python -m experiments.paper

clean:
	rm -rf .venv .venv-lowest out

$(VENV)/.made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("jhelm needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.run: $(VENV)/.made pyproject.toml
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.made pyproject.toml
	$(BIN)/python -m pip install --quiet --editable '.[dev]' $(PINS)
	touch $@ $(VENV)/.run
