# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# mypy cannot follow setuptools' default editable finder; strict mode links the files instead.
INSTALL := $(BIN)/pip install --quiet --config-settings editable_mode=strict --editable
COMPILED := pyproject.toml setup.py codegen/toolchain.py \
	$(wildcard src/lifegen/core/*.pyx src/lifegen/core/*.pxd src/lifegen/core/*.h generated/*.pyx)
# Adding or removing a file changes its folder's time, and the links must follow.
FOLDERS := specs codegen $(shell find src/lifegen -type d ! -name __pycache__)

.PHONY: test lint demo generate bench clean

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lifegen

demo: $(VENV)/.installed
	$(BIN)/lifegen generate examples/burr.toml -o build/demo --build
	$(BIN)/lifegen fit examples/burr.toml examples/data/bearings.csv
	$(BIN)/lifegen fit weibull examples/data/fans.csv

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
