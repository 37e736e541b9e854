# `make help` lists the targets and their options; docs/commands.md has the details.

# Options, given on the command line. They reach the recipes through the environment, unparsed.
export PAPER :=
export SET :=
export OUT :=
export FORMATS := png
export DPI := 150
export FIGURES := all
export NOTEBOOKS :=
export PYTHON :=
JOBS := 2

OPTIONS := PAPER SET OUT FORMATS DPI FIGURES NOTEBOOKS PYTHON JOBS
GIVEN := $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
UNKNOWN := $(filter-out $(OPTIONS) SHELL .% -%,$(GIVEN))
ifneq ($(UNKNOWN),)
$(error Unknown option $(UNKNOWN). Valid: $(OPTIONS). A model's values go in SET="name=value")
endif

# Shell code that prints the interpreter of the environment $(1), wherever its system keeps it.
python_in = for name in bin/python Scripts/python.exe python.exe; do \
	if [ -x "$(1)/$$name" ]; then echo "$(1)/$$name"; break; fi; done
NEW_ENOUGH := import sys; assert sys.version_info >= (3, 11)
FIT := $(NEW_ENOUGH); import os, pip, sysconfig; assert os.access(sysconfig.get_path("purelib"), os.W_OK)

# The active conda environment, if it is fit for use and PYTHON names no other interpreter.
# Never base, which conda marks with condabin/ and which may be active under any name.
CONDA := $(if $(PYTHON),,$(if $(CONDA_PREFIX),$(shell \
	[ "$$CONDA_DEFAULT_ENV" != base ] && [ ! -e "$$CONDA_PREFIX/condabin" ] && \
	[ ! "$$CONDA_PREFIX" -ef "$$MAMBA_ROOT_PREFIX" ] && [ ! "$$CONDA_PREFIX/bin/conda" -ef "$$CONDA_EXE" ] && \
	"$$($(call python_in,$$CONDA_PREFIX))" -c '$(FIT)' 2>/dev/null && printf %s "$$CONDA_PREFIX")))

# A conda environment keeps its own versions; .venv gets those of the lock file.
ENV := $(or $(CONDA),$(CURDIR)/.venv)
PINS := $(if $(CONDA),,--constraint requirements.lock)
PY = PATH="$(ENV)/bin:$$PATH" "$(or $(shell $(call python_in,$(ENV))),$(ENV)/bin/python)"

export PYTHONPATH := $(CURDIR)/src

# Tests of every layer that take a few seconds each.
QUICK := tests/model tests/formats/test_ode_reader.py tests/dynamics/test_equilibria.py \
	tests/claims/test_ledger.py tests/papers tests/plots/test_style.py tests/compendium/test_publishing.py \
	tests/project/test_imports.py tests/project/test_package.py tests/test_tables.py

SYSTEMS := x86_64-apple-darwin aarch64-apple-darwin x86_64-pc-windows-msvc \
	x86_64-manylinux_2_28 aarch64-manylinux_2_34

# Jupyter listens on loopback only, and keeps its token. Autosave is off: the notebooks are tests.
LAB = $(PY) -m jupyterlab --ip=127.0.0.1 --LabApp.app_settings_dir="$(CURDIR)/.jupyter" \
	$(if $(filter 0,$(shell id -u)),--allow-root)

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help figures test quick lint unit notebooks site refresh lab explore audit generated statements mutants mistakes nudges bench lock setup setup-dev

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

test: lint unit notebooks site ## Run lint, unit, notebooks and site

quick: lint ## Run lint and the quickest tests, in under a minute
	$(PY) -m pytest -q -x $(QUICK)

lint: setup-dev ## Check style with ruff, types with mypy, and imports with import-linter
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(PY) -c 'from importlinter.cli import lint_imports_command as lint; lint()' --no-cache --no-logo

unit: setup-dev ## Run the tests with pytest
	$(PY) -m pytest -q -n auto --maxprocesses 4 --dist loadfile

notebooks: setup-dev ## Run the notebooks with nbval, and compare their outputs with the stored ones
	OPENBLAS_NUM_THREADS=1 REFUGIA_BATCH=1 PYTHONHASHSEED=0 $(PY) -m pytest -q -n auto --maxprocesses 4 \
		--dist loadscope --nbval --nbval-current-env notebooks

site: setup-dev ## Build the notebooks, the findings and the manual into build/site/
	$(PY) -m website

refresh: setup ## Run the notebooks, and store their outputs, and accept their figures as drawn
	@$(PY) -m refugia refresh "$$NOTEBOOKS $$PAPER"

lab: setup ## Open JupyterLab
	$(LAB)

explore: setup ## Open the live explorer in the browser
	$(PY) -m refugia explore $${PAPER:+"$$PAPER"}

audit: setup-dev ## Check the claims with a deeper search and a second solver, into build/audit/
	@$(PY) -m refugia audit --paper="$$PAPER"

generated: setup-dev ## Check the engine on 1,000 generated models; resumes from build/generated.jsonl
	$(PY) -m tests.generated --count 1000 --jobs $(JOBS)

mistakes: setup-dev ## Plant mistakes in the figures, one at a time, and see nbval name each
	$(PY) -m pytest -q -n $(JOBS) --all-mistakes tests/project/test_mistakes.py

nudges: setup-dev ## Run the tests, and compute each of their diagrams again under seeded nudges
	$(PY) -m pytest -q -n $(JOBS) --dist loadfile --nudges 3

statements: setup-dev ## Judge 1,000 generated statements, half of them false
	$(PY) -m tests.statements --jobs $(JOBS)

mutants: setup-dev ## Corrupt 200 claims of the ledgers, and count how many the checkers catch
	$(PY) -m tests.mutants --jobs $(JOBS)

bench: setup-dev ## Measure speed beside other tools
	$(PY) benchmarks/run.py

lock: ## Bring requirements.lock in step with pyproject.toml, and check its wheels (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock pyproject.toml
	@set -e; for system in $(SYSTEMS); do for version in 3.11 3.12 3.13; do \
		uv pip compile --quiet --only-binary :all: --python-platform $$system --python-version $$version \
			requirements.lock >/dev/null || { echo "No wheels for $$system, Python $$version." >&2; exit 1; }; \
	done; done

# Makes .venv, unless there is one with pip that runs on the interpreter asked for.
define venv
	@set -e; own="$$($(call python_in,$(ENV)))"; \
	origin() { "$$1" -c '$(NEW_ENOUGH); print(sys.base_prefix, sys.version)' 2>/dev/null; }; \
	has="$$(origin "$$own" || true)"; wants=; \
	if [ -n "$$PYTHON" ]; then set -- "$$PYTHON"; \
	else set -- "$$own" python3 python python3.13 python3.12 python3.11; fi; \
	for python; do if wants="$$(origin "$$python")"; then break; fi; done; \
	[ -n "$$wants" ] || { echo "refugia needs Python 3.11 or newer$${PYTHON:+, which $$PYTHON is not}." \
		"Name one, as in: make PYTHON=python3.12 figures" >&2; exit 1; }; \
	if [ "$$has" = "$$wants" ]; then "$$own" -c 'import pip' 2>/dev/null || "$$own" -m ensurepip >/dev/null; \
	elif [ -e .venv/conda-meta ] || [ -L .venv ]; then \
		echo ".venv is a link or a conda environment, and is not replaced. Move it aside." >&2; exit 1; \
	else "$$python" -m venv --clear "$(ENV)"; fi
endef

# Installs the package $(1), unless the stamp $(2) shows that nothing has changed since last time.
define install
	$(if $(CONDA),,$(venv))
	@set -e; stamp="$(ENV)/.refugia-$(2)"; state="$$(cat pyproject.toml requirements.lock | cksum) $$PWD"; \
	if [ "$$(cat "$$stamp" 2>/dev/null)" = "$$state" ]; then exit 0; fi; \
	echo "Installing $(3) in $(ENV); this is done once."; \
	"$$($(call python_in,$(ENV)))" -m pip install --quiet --no-compile --disable-pip-version-check \
		$(PINS) --editable "$(1)"; \
	echo "$$state" > "$$stamp"
endef

setup: ## Only set up the environment, which every target does when it has to
	$(call install,.,base,refugia and its dependencies)

setup-dev:
	$(call install,.[dev],dev,refugia with its test tools)
