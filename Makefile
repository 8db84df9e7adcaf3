PYTHON ?= python3
BIN := .venv/bin
PEER := .venv-peer
WEEK := runs/out/ieee30-$(shell date +%Y%m%d-%H%M%S)

.PHONY: run test lint bench reference

run: .venv/.installed
	$(BIN)/lsccs run --out $(WEEK)
	@$(BIN)/lsccs report $(WEEK)

test: .venv/.installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# BENCH picks parts, as in: make bench BENCH="help steps"
bench: .venv/.installed $(PEER)/.installed
	$(BIN)/python -m tests.benchmarks.speed --peer $(PEER)/bin/python $(BENCH)

reference: .venv/.installed
	$(BIN)/python -m tests.docs.reference

.venv/.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-test: .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[test]"
	touch $@

# The peer gets our version of HiGHS, so that the contest is between the two models.
$(PEER)/.installed: .venv/.installed
	$(PYTHON) -m venv $(PEER)
	$(PEER)/bin/pip install --quiet --disable-pip-version-check pypsa pypower $$($(BIN)/pip freeze | grep '^highspy==')
	touch $@
