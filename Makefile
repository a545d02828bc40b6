PYTHON ?= python3
PORT ?= 8000
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
WORKERS ?= -n 2 --dist loadfile --no-loadscope-reorder
# The tests start labcal hundreds of times, and each start would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.NOTPARALLEL:
.PHONY: demo test test-slow test-postgresql test-all check bench messages screenshots pins development

demo:
	@$(PYTHON) tools/prepare.py demo
	@$(BIN)/labcal demo --port $(PORT)

development:
	@$(PYTHON) tools/prepare.py test

test: development
	$(BIN)/python -m pytest $(WORKERS) -m "not slow" $(TESTS)

test-slow: development
	$(BIN)/python -m pytest $(WORKERS) -m slow $(TESTS)

# Every test that uses the suite's database, but for those of drawing documents.
test-postgresql: development
	$(BIN)/python -m tests.on_postgresql $(WORKERS) -m database --ignore tests/files $(TESTS)

test-all: test test-slow test-postgresql

check: development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m django makemigrations --check --dry-run --settings tests.settings

bench:
	@$(PYTHON) tools/prepare.py bench
	.venv-bench/$(SCRIPTS)/python -m bench $(BENCH)

messages: development
	$(BIN)/python tools/messages.py

screenshots: development
	$(BIN)/python -m tools.screenshots

# Needs uv. It writes versions only, with no registry's address.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --upgrade --quiet -o constraints.txt
