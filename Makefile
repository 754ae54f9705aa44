# Every target sets up what it needs. The only requirement is Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint docs bench figures

demo: $(VENV)/.installed
	@mkdir -p build
	$(BIN)/covary sample examples/project.toml -o build/demo.csv --report build/demo.html

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-long:
	COVARY_LONG_TESTS=1 $(MAKE) test

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict --site-dir build/site

# A peer that does not install is left out of the comparison.
bench: $(VENV)/.dev
	-$(BIN)/pip install -q openturns
	-$(BIN)/pip install -q probabilit
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE PYTHONPATH=tests $(BIN)/python -m benchmarks $(ONLY)

figures: $(VENV)/.dev
	cd docs/figures && for example in ../../examples/*.py; do $(abspath $(BIN))/python $$example || exit; done
	$(BIN)/python tests/pages.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev]'
	@touch $@ $(VENV)/.installed
