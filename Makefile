# `make report PARAMS=params/case-study.yaml` runs one report; ARGS="-p time_limit 600" overrides parameters.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
QUICK := tests/test_*.py tests/instance tests/model tests/tables tests/site tests/files tests/engine/test_evaluate.py

.PHONY: report test quick lint docs install

report: install
	$(BIN)/python -m planlib report $(PARAMS) $(ARGS)

# The tests start many processes, and each would otherwise compile the source where bytecode is not kept.
test: install
	$(BIN)/python -m compileall -q planlib
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup

quick: install
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(QUICK) -k "not (examples or enumeration or test_plant or test_outputs or test_exports)"

lint: install
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

docs: install
	$(BIN)/python -m mkdocs build

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dask,scip,dev]"
	touch $@
