# Each target sets up what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt
LOWEST := .venv/lowest
# Neighbouring tests share costly fixtures, and worksteal keeps them in one process.
PARALLEL := --numprocesses 4 --dist worksteal
# Tests start hundreds of processes, and some machines keep Python from caching bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-slow test-all test-lowest test-windows lint lint-python lint-js docs \
	bundle coverage pictures lock

demo: install
	$(BIN)/stnlive demo $(ARGS)

install: .venv/.installed

test: .venv/.installed-dev
	$(MAKE) --no-print-directory test-all PICK='not slow'

test-slow: .venv/.installed-dev
	$(MAKE) --no-print-directory test-all PICK=slow

test-all: .venv/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m '$(PICK)' $(ARGS)

# Every Python process of the tests measures itself, and leaves a file of its own. One that was
# killed as it wrote leaves a damaged file, which only gets a warning.
coverage: export COVERAGE_FILE := $(CURDIR)/.coverage
coverage: .venv/.installed-dev
	$(BIN)/coverage erase
	COVERAGE_PROCESS_START=$(CURDIR)/pyproject.toml $(MAKE) --no-print-directory test-all
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

# All the tests, with each of the product's dependencies at its lower bound in pyproject.toml.
test-lowest: .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps \
		--extra leador --extra lsl --extra nwb --extra plot pyproject.toml > $(LOWEST)/bounds.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/bounds.txt --editable '.[dev]'
	$(LOWEST)/bin/pytest $(PARALLEL) $(ARGS)

# The tests on Windows' own Python, under wine. The script says what it needs.
test-windows: .venv/.installed-dev
	.ci/wine --numprocesses 2 --dist worksteal $(ARGS)

lint: lint-python lint-js

lint-python: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: node_modules/.package-lock.json
	npm run --silent lint

docs: .venv/.installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/docs

# The zip for Windows. It needs micromamba, and Python 3.11 for the bytecode.
bundle: docs
	$(BIN)/python -m bundle

# It needs Chromium.
pictures: .venv/.installed-dev
	$(BIN)/python -m benchmarks.screenshots docs --manual
	$(BIN)/python -m benchmarks.figures docs

# Pins are kept unless pyproject.toml rules them out. ARGS=--upgrade moves them all.
lock: .venv/.installed-dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate --output-file constraints.txt $(ARGS) pyproject.toml

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stnlive needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

# uv takes a third of pip's time, but does not read pip's settings, such as a company's own index.
.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python \
		--constraint constraints.txt --editable '.[dev]' || $(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --no-audit --no-fund
