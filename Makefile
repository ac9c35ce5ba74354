# Every path is relative, so the checkout may sit in a folder whose name has spaces.
PYTHON ?= python3
PY := .venv/bin/python
READY := .venv/ready
FIGURES := fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 fig10
LIBRARY := $(filter-out src/hqme/claims/% src/hqme/cli/%,$(wildcard src/hqme/*.py src/hqme/*/*.py src/hqme/*/*/*.py))
CLAIMS := $(wildcard src/hqme/claims/*.py)
CONFIGS := $(wildcard conf/figure/*.yaml)
SURVEYS := $(wildcard conf/survey*.yaml data/survey*.csv)
FILES := $(foreach suffix,pdf png csv,$(FIGURES:%=figures/%.$(suffix)))

# These hierarchies are too small for threads, which would only fight under -j.
ALONE := OMP_NUM_THREADS=1 $(PY)
# Stamps in build/ record what was computed here. A clone has none, so it trusts no committed file.
WHY = @mkdir -p build/stamps; echo "$(@F): $(if $(wildcard $@),changed: $?,not yet built in this checkout)"
# nbval needs the kernel's own plotting backend.
unexport MPLBACKEND

.PHONY: figures $(FIGURES) help setup test lint refresh lab claims survey paper bench calibration clean

figures: $(FIGURES) ## Figs. 1-10 as PDF, PNG and CSV in figures/

help: ## This list
	@echo 'make fig4          One figure. With SET="expansion=pade", under build/figures/'
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-13s %s\n", $$1, $$2}' Makefile

setup: $(READY) ## Only create .venv, as every other target does

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("hqme needs Python 3.11 or newer: try make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	@echo "Installing the locked packages, which takes a minute or two"
	$(PY) -m pip install --quiet --require-hashes -r requirements.lock
	$(PY) -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

ifeq ($(strip $(SET)),)
$(FIGURES): %: build/stamps/%
else
$(FIGURES): $(READY)
	@set -f; $(ALONE) -m hqme figures $@ --out build/figures $(SET)
endif

$(FIGURES:%=build/stamps/%): build/stamps/%: conf/figure/%.yaml $(LIBRARY) $(READY) figures/%.pdf figures/%.png figures/%.csv
	$(WHY)
	@$(ALONE) -m hqme figures $* --out figures
	@touch $@
build/stamps/fig1: notebooks/positivity.ipynb
$(addprefix build/stamps/fig,2 3 4 5 6): notebooks/populations.ipynb
build/stamps/fig7: notebooks/half_width.ipynb
build/stamps/fig8: notebooks/validity.ipynb $(patsubst %,conf/figure/fig%.yaml,2 3 4 5 6)
build/stamps/fig9: notebooks/survey.ipynb data/survey.csv conf/survey.yaml $(CLAIMS)
build/stamps/fig10: notebooks/gap.ipynb data/survey_wide.csv conf/survey_wide.yaml $(CLAIMS)
# A missing output counts as changed.
$(FILES) paper/claims.json paper/paper.pdf:

claims: build/stamps/claims ## Recompute the paper's claims into paper/claims.json
build/stamps/claims: $(CONFIGS) $(SURVEYS) $(LIBRARY) $(CLAIMS) $(READY) paper/claims.json
	$(WHY)
	@$(ALONE) -m hqme.cli.maintain claims
	@touch $@

paper: build/stamps/paper ## The replication report, paper/paper.pdf
build/stamps/paper: $(FIGURES:%=build/stamps/%) build/stamps/claims $(wildcard paper/*.typ) paper/paper.pdf
	$(WHY)
	@$(ALONE) -m hqme.cli.maintain paper
	@touch $@

survey: $(READY) ## Recompute the data of Figs. 9 and 10 as Hydra sweeps. SET takes launcher overrides
	@$(ALONE) -m hqme.cli.maintain survey $(SET)

lint: $(READY) ## ruff on all code, mypy on the source
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

test: lint ## lint, then the tests, the figure data and strict nbval on every notebook
	$(ALONE) -m pytest -n auto --maxprocesses 4 --dist loadscope --nbval --nbval-current-env tests notebooks

refresh: $(READY) ## After an intended change: store new notebook outputs, figures, claims and report
	@$(ALONE) -m hqme.cli.maintain refresh
	@$(MAKE) --no-print-directory paper

lab: $(READY) ## Open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks

bench: $(READY) ## Time and memory against QuTiP
	$(PY) -m benchmarks.speed $(SET)

calibration: $(READY) ## Check the error estimate on random systems
	$(PY) -m benchmarks.calibration $(SET)

clean: ## Remove build/, so that everything is computed again
	rm -rf build
