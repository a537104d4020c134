PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed

.PHONY: setup demo test lint bench docs colcon clean

# The Python code is installed editable. Launch files and scenarios are copies, so refresh them.
setup: $(INSTALLED)
	@if [ -d $(VENV)/share/swarm_formation ]; then cp -R launch config $(VENV)/share/swarm_formation; fi

$(INSTALLED): setup.py setup.cfg pyproject.toml CMakeLists.txt $(wildcard msg/* action/* scripts/*)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/swarm-formation sim config/town.yaml --out out/demo

test: setup
	$(BIN)/pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: setup
	$(BIN)/python -m benchmarks.formation
	$(BIN)/python -m benchmarks.flight
	$(BIN)/python -m benchmarks.following
	$(BIN)/python -m benchmarks.stops
	$(BIN)/python -m benchmarks.emulator
	$(BIN)/python -m benchmarks.loop

docs: setup
	$(BIN)/python -m swarm_formation.scenario.parameters.reference

clean:
	rm -rf $(VENV) build install log out
