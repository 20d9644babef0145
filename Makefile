PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-clusters test-docs test-portable lint docs reference pictures

demo: .venv/installed
	$(BIN)/microga-ray run paper1 --algorithm paper --backend ray --islands 2 \
		--output runs/demo-$$(date +%Y%m%d-%H%M%S)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile

test-clusters: .venv/installed-dev
	.ci/with-slurm $(BIN)/pytest -m slow_cluster tests/cluster

test-docs: .venv/installed-dev
	$(BIN)/pytest -m manual_example tests/test_manual.py

test-portable: .venv/installed-dev
	MICROGA_RAY_PORTABLE=1 $(BIN)/pytest tests/backends -k 'not ray and not archive'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build

reference pictures: .venv/installed-dev
	$(BIN)/python -m docs.tools.$@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
