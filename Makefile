PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

export KEDRO_DISABLE_TELEMETRY := true
export MLFLOW_DISABLE_TELEMETRY := true

.PHONY: run listen install test lint test-slow test-hub bench results

run: .venv/installed
	$(BIN)/kedro run --pipeline=multiclass_augmented

listen: .venv/installed
	$(BIN)/heart-kedro listen $(ARGS)

install: .venv/installed

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/installed-dev
	$(BIN)/pytest -m slow $(ARGS)

test-hub: .venv/installed-dev .venv/installed-hub
	$(BIN)/pytest tests/features/test_encoders.py

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

results: .venv/installed
	$(BIN)/python docs/results/update.py $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# The .pth file also switches telemetry off for `mlflow ui`, which never imports this package.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	echo 'import os; os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")' \
		> "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/no_telemetry.pth"
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) ".[$*]"
	touch $@
