# Each target makes what it needs in .venv. To choose a Python: make test PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test test-deep test-faults test-versions lint docs bench

verify: .venv/.with-core
	$(BIN)/pqexact verify

test: .venv/.with-test
	$(BIN)/pytest -n auto

test-deep: .venv/.with-test
	$(BIN)/pytest -n auto -m hypothesis --hypothesis-profile=deep

test-faults: .venv/.with-test
	$(BIN)/python tests/planted_faults.py

test-versions:
	.ci/versions

lint: .venv/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict pqexact
	$(BIN)/lint-imports

docs: .venv/.with-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site

bench: .venv/.with-bench
	$(BIN)/python verification/benchmarks/run.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
