# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# mypy cannot follow setuptools' default editable finder; strict mode links the files instead.
INSTALL := $(BIN)/pip install --quiet --config-settings editable_mode=strict --editable
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
COMPILED := pyproject.toml setup.py codegen/compile/compilers.py $(wildcard generated/*.pyx) \
	$(shell find src/lifegen/core -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
# Adding or removing a file changes its folder's time, and the links must follow.
FOLDERS := $(shell find specs codegen src/lifegen -type d ! -name __pycache__)

.PHONY: test test-all lint demo docs wheel generate bench clean

test: lint
	$(PYTEST) -m "not slow"

test-all: lint
	$(PYTEST)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy -p lifegen

demo: $(VENV)/.installed
	$(BIN)/lifegen generate examples/burr.toml -o build/demo --build
	$(BIN)/lifegen fit examples/burr.toml examples/data/bearings.csv
	$(BIN)/lifegen fit weibull examples/data/fans.csv

docs: $(VENV)/.tools
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# By way of the sdist, so that nothing stale gets in. It is for this system and this Python.
wheel: | $(BIN)/pip
	$(BIN)/pip install --quiet build
	$(BIN)/python -m build --outdir dist

generate: $(VENV)/.installed
	$(BIN)/lifegen generate

bench:
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet . --requirement benchmarks/requirements.txt
	.venv-bench/bin/python benchmarks/run.py

clean:
	rm -rf $(VENV) .venv-bench build dist *.egg-info src/*.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(COMPILED) $(FOLDERS) | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(VENV)/.tools: $(COMPILED) $(FOLDERS) | $(BIN)/pip
	$(INSTALL) ".[test]"
	touch $@ $(VENV)/.installed
