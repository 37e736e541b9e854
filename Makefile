# `make help` lists the targets and their options; docs/commands.md has the details.

# Options, given on the command line. They reach the recipes through the environment, unparsed.
export PAPER :=
export SET :=
export OUT :=
export FORMATS := png
export DPI := 150
export FIGURES := all
export NOTEBOOKS :=
PYTHON := python3

OPTIONS := PAPER SET OUT FORMATS DPI FIGURES NOTEBOOKS PYTHON
GIVEN := $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
UNKNOWN := $(filter-out $(OPTIONS) SHELL .% -%,$(GIVEN))
ifneq ($(UNKNOWN),)
$(error Unknown option $(UNKNOWN). Valid: $(OPTIONS). A model's values go in SET="name=value")
endif

# An active conda environment keeps its own versions; .venv gets those of the lock file.
ENV := $(or $(CONDA_PREFIX),$(CURDIR)/.venv)
PINS := $(if $(CONDA_PREFIX),,--constraint requirements.lock)
PY := "$(ENV)/bin/python"

export PYTHONPATH := $(CURDIR)/src
export PATH := $(ENV)/bin:$(PATH)

# Jupyter listens on loopback only, and keeps its token.
LAB := $(PY) -m jupyterlab --ip=127.0.0.1 $(if $(filter 0,$(shell id -u)),--allow-root)

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help figures test lint unit notebooks refresh lab explore audit bench lock setup setup-dev

help: ## List the targets and their options
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-10s %s\n", $$1, $$2}' Makefile
	@echo
	@echo '  make figures PAPER=ibrahim2022 SET="w0=0.3" OUT=build/try FIGURES=1,3-5,beyond FORMATS=png,pdf,svg DPI=300'
	@echo '  make refresh NOTEBOOKS="ibrahim2022 explore"'
	@echo '  make audit PAPER=majeed2022'
	@echo '  make setup PYTHON=python3.12'

figures: setup ## Redraw every figure and check every claim, into figures/
	@$(PY) -m refugia figures --paper="$$PAPER" --set="$$SET" --out="$$OUT" \
		--formats="$$FORMATS" --dpi="$$DPI" --figures="$$FIGURES"

test: lint unit notebooks ## Run lint, unit and notebooks

lint: setup-dev ## Check style with ruff, and types with mypy
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

unit: setup-dev ## Run the tests with pytest
	$(PY) -m pytest -q -n auto --maxprocesses 4 --dist loadfile

notebooks: setup-dev ## Run the notebooks with nbval, and compare their outputs with the stored ones
	OPENBLAS_NUM_THREADS=1 REFUGIA_BATCH=1 PYTHONHASHSEED=0 $(PY) -m pytest -q -n auto --maxprocesses 4 \
		--dist loadscope --nbval --nbval-current-env notebooks

refresh: setup ## Run the notebooks, and store their new outputs
	@$(PY) -m refugia refresh "$$NOTEBOOKS $$PAPER"

lab: setup ## Open JupyterLab
	$(LAB)

explore: setup ## Open the live explorer in JupyterLab
	$(LAB) --ServerApp.root_dir=. notebooks/explore.ipynb

audit: setup ## Check the claims with a deeper search for counterexamples, into build/audit/
	@$(PY) -m refugia audit --paper="$$PAPER"

bench: setup-dev ## Measure speed beside other tools
	$(PY) benchmarks/run.py

lock: ## Bring requirements.lock in step with pyproject.toml (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock pyproject.toml

# Installs the package $(1), unless the stamp $(2) shows that nothing has changed since last time.
define install
	@set -e; stamp="$(ENV)/.refugia-$(2)"; state="$$(cat pyproject.toml requirements.lock | cksum) $$PWD"; \
	if [ -x $(PY) ] && [ "$$(cat "$$stamp" 2>/dev/null)" = "$$state" ]; then exit 0; fi; \
	$(PY) -m pip --version >/dev/null 2>&1 || base="$(PYTHON)"; \
	"$${base:-$(ENV)/bin/python}" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "refugia needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12 figures" >&2; exit 1; }; \
	echo "Installing $(3) in $(ENV); this is done once."; \
	if [ -n "$$base" ]; then "$$base" -m venv "$(ENV)"; fi; \
	$(PY) -m pip install --quiet --no-compile --disable-pip-version-check $(PINS) --editable "$(1)"; \
	echo "$$state" > "$$stamp"
endef

setup: ## Only set up the environment, which every target does when it has to
	$(call install,.,base,refugia and its dependencies)

setup-dev:
	$(call install,.[dev],dev,refugia with its test tools)
