PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
INSTALL := $(PIP) --editable

export KEDRO_DISABLE_TELEMETRY := true
export MLFLOW_DISABLE_TELEMETRY := true

.PHONY: run listen install install-light test lint test-slow test-hub test-gpu docs bench results

run: .venv/installed
	$(BIN)/kedro run --pipeline=multiclass_augmented

listen: .venv/light
	$(BIN)/heart-kedro listen $(ARGS)

install: .venv/installed

install-light: .venv/light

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

test-gpu: .venv/installed-dev .venv/installed-hub .venv/installed-gpu
	$(BIN)/pytest -m gpu $(ARGS)

docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

results: .venv/installed
	$(BIN)/python docs/results/update.py $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Python 3.11 to 3.14 is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Most modules are never imported, so they are not compiled. wfdb would bring 70 MB for plots and
# downloads, and reads files without them.
.venv/light: light/pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
		< light/pyproject.toml | grep -v wfdb > $@.txt
	$(PIP) --no-compile --requirement $@.txt
	$(PIP) --no-deps wfdb --editable .
	touch $@

# The .pth file also switches telemetry off for `mlflow ui`, which never imports this package.
.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@test "$$(uname -sm)" != "Darwin x86_64" || { echo "TensorFlow has no wheel for Intel Macs, so the full install cannot work here. make install-light gives listening, predict and measure."; exit 1; }
	$(INSTALL) .
	echo 'import os; os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")' \
		> "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/no_telemetry.pth"
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) ".[$*]"
	touch $@
