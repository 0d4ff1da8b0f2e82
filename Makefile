# Needs only make and Python 3.11 to 3.14. Everything is installed in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python .ci/install.py
# Superset 6.1 needs Python 3.11 or 3.12, and an environment of its own.
SUPERSET_PYTHON ?= $(PYTHON)
SUPERSET_VENV ?= $(VENV)/superset

# uv compiles nothing when it installs. Without cached bytecode every command would start several times slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-superset lint format benchmark docs clean

demo: $(VENV)/.installed
	$(BIN)/railrel demo

test: $(VENV)/.installed-test $(VENV)/duckdb-1.1
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadgroup --no-loadscope-reorder $(PYTEST_ARGS)

test-superset: $(VENV)/.installed-test $(SUPERSET_VENV)/.installed
	SUPERSET_VENV=$(SUPERSET_VENV) $(BIN)/python -m pytest -q tests/dashboards/superset $(PYTEST_ARGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/.installed-test
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python -m tests.benchmarks

docs: $(VENV)/.installed
	PYTHONUTF8=1 $(BIN)/python -m pipeline.catalogue > docs/tables.md
	PYTHONUTF8=1 $(BIN)/python -m pipeline.notices.reference > docs/notices.md
	PYTHONUTF8=1 $(BIN)/python -m pipeline.project.reference > docs/settings.md

clean:
	rm -rf $(VENV) dist .mypy_cache .ruff_cache .pytest_cache .hypothesis

# A .venv that uv has made is used too, once it has pip.
$(BIN)/pip3:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "railrel needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	@if [ -x $(BIN)/python ]; then $(BIN)/python -m ensurepip; else $(PYTHON) -m venv $(VENV); fi

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip3
	@echo "Installing railrel in $(VENV)."
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/pip3
	@echo "Installing railrel and its $* tools in $(VENV)."
	$(INSTALL) --constraint constraints.txt --editable '.[$*]'
	@touch $@ $(VENV)/.installed

# Superset imports rich and cachetools without requiring them.
$(SUPERSET_VENV)/.installed: tests/dashboards/superset/constraints.txt
	@$(SUPERSET_PYTHON) -c 'import sys; sys.exit(sys.version_info >= (3, 13) and "Superset needs Python 3.11 or 3.12: make SUPERSET_PYTHON=python3.11")'
	@echo "Installing Superset in $(SUPERSET_VENV)."
	$(SUPERSET_PYTHON) -m venv $(SUPERSET_VENV)
	$(SUPERSET_VENV)/bin/python .ci/install.py --constraint $< 'apache-superset[duckdb]' rich cachetools
	@touch $@

# An old client, which a test opens the warehouse with. It has no wheel past Python 3.13, and the test then skips.
$(VENV)/duckdb-1.1: | $(BIN)/pip3
	-$(INSTALL) --only-binary :all: --target $@ duckdb==1.1.3
