PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test notebooks docs lint fingerprints

demo: $(VENV)/.plain
	$(BIN)/truckdrone solve fstsp data/examples/town.csv --plot demo.png
	@echo "The picture is in demo.png"

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# One at a time: kernels that start together can pick the same port.
notebooks: $(VENV)/.dev
	$(BIN)/pytest -q -m notebook tests/test_notebooks.py

# Any warning, such as a broken link, is an error. The site is built in build/ and then copied,
# because MyST-NB leaves the notebooks' pictures beside the folder that it builds.
docs: $(VENV)/.dev
	$(BIN)/sphinx-build -q -W --keep-going -c docs -d build/doctrees . build/site
	rm -rf site && cp -R build/site site
	@echo "The manual is in site/index.html"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Declares the present formulations to be ours, with every property that the drivers rely on.
fingerprints: $(VENV)/.dev
	$(BIN)/python -m truckdrone.drivers.core.edits

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
