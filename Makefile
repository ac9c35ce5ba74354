# Every path is relative, so the checkout may sit in a folder whose name has spaces.
PYTHON ?= python3
# `make ENVIRONMENT=name` uses an environment that you have made, by its conda name or its folder, and installs nothing.
ENVIRONMENT :=
ifeq ($(ENVIRONMENT),)
PY := .venv/bin/python
# The figures need only the first of these. The second adds QuTiP, JupyterLab and the tools for tests and the report.
BASICS := .venv/basics
READY := .venv/ready
# The same two before they are compiled to bytecode, so that the first can compile while pip installs the second.
PACKAGES := .venv/packages
TOOLS := .venv/tools
SPHINX := .venv/sphinx
else
FOLDER := $(shell { echo "$(ENVIRONMENT)" | sed "s|^~/|$$HOME/|"; grep -s "/$(ENVIRONMENT)$$" ~/.conda/environments.txt; } | \
	while read -r folder; do test -x "$$folder/bin/python" && echo "$$folder" && break; done)
PY := "$(or $(FOLDER),$(error no environment "$(ENVIRONMENT)": give its conda name, or the folder that holds bin/python))/bin/python"
export PYTHONPATH := $(CURDIR)/src
endif
REPORTED := fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 fig10 fig11
# Every conf/figure/fig*.yaml is a figure.
FOUND := $(patsubst conf/figure/%.yaml,%,$(filter conf/figure/%.yaml,$(wildcard conf/figure/fig*.yaml)))
FIGURES := $(REPORTED) $(filter-out $(REPORTED) figures,$(FOUND))
PACKAGE := $(wildcard $(foreach depth,* */* */*/* */*/*/*,src/hqme/$(depth).py))
# The shipped figures and the claims read YAML and overrides, but no tables, and they run no jobs. A test holds them to it.
YAML := $(addprefix src/hqme/,readers/schema.py readers/text.py readers/keys.py runs/overrides.py)
FOR_USERS := $(filter-out $(YAML),$(filter src/hqme/readers/% src/hqme/runs/%,$(PACKAGE)))
LIBRARY := $(filter-out $(FOR_USERS) src/hqme/claims/% src/hqme/cli/%,$(PACKAGE))
CLAIMS := $(wildcard src/hqme/claims/*.py)
CONFIGS := $(REPORTED:%=conf/figure/%.yaml)
SURVEYS := $(wildcard conf/survey*.yaml data/survey*.csv)
FILES := $(foreach suffix,pdf png csv ipynb,$(FIGURES:%=figures/%.$(suffix)))
SOURCES := $(addprefix build/,$(filter notebooks/%.ipynb,$(wildcard notebooks/*.ipynb notebooks/*/*.ipynb)))

# pip would compile on one core, and also the packages' own tests and mypy, which comes compiled.
INSTALL := $(PY) -m pip install --quiet --no-compile --require-hashes -r
COMPILE := $(PY) -m compileall -qq -j0 -x '/(tests?|mypyc?)/' .venv/lib || true # a file that does not compile is not imported either
# These hierarchies are too small for threads, which would only fight under -j.
ALONE := OMP_NUM_THREADS=1 $(PY)
# Stamps in build/ record what was computed here. A clone has none, so it trusts no committed file.
REASON = $(if $(wildcard $@),changed: $(wordlist 1,3,$(?:build/notebooks/%=notebooks/%))$(if $(word 4,$?), and more),not yet built in this checkout)
WHY = @mkdir -p build/stamps; echo "$(@F): $(REASON)"
# Figures are built side by side, one on each core and four at most. So is the set-up of `make test`, if that is the only
# goal, and so are the tests. `make JOBS=1` does one thing at a time.
JOBS ?= $(or $(filter 1 2 3,$(shell getconf _NPROCESSORS_ONLN)),4)
PYTEST = $(ALONE) -m pytest -n $(JOBS) --dist loadscope
NBVAL := --nbval --nbval-current-env
ifeq ($(filter-out figures paper $(FIGURES),$(MAKECMDGOALS)),)
MAKEFLAGS += -j$(JOBS)
else ifeq ($(MAKECMDGOALS),test)
MAKEFLAGS += -j$(JOBS)
endif
# nbval needs the kernel's own plotting backend.
unexport MPLBACKEND

.PHONY: figures $(FIGURES) help setup test check quick warm-up lint refresh lab claims survey paper docs bench calibration clean

figures: $(FIGURES) ## Figs. 1-11 and your own, as PDF, PNG, CSV and notebook in figures/

help: ## This list
	@echo 'make fig4          One figure. With SET="expansion=pade", under build/figures/'
	@echo 'make fig_mine      Your own figure, from conf/figure/fig_mine.yaml'
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-13s %s\n", $$1, $$2}' Makefile

setup: $(READY) ## Only create .venv, with the solvers, the tools and JupyterLab

ifeq ($(ENVIRONMENT),)
$(PACKAGES): requirements-figures.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "the locked packages need Python 3.11 to 3.14: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing the locked packages, which takes about a minute"
	$(INSTALL) requirements-figures.lock
	$(PY) -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

$(TOOLS): requirements.lock $(PACKAGES)
	@echo "Installing the locked tools, which takes about a minute"
	$(INSTALL) requirements.lock
	@touch $@

$(BASICS): $(PACKAGES)
$(READY): $(TOOLS) $(BASICS)
$(BASICS) $(READY):
	@$(COMPILE)
	@touch $@

$(SPHINX): requirements-docs.lock $(BASICS)
	@echo "Installing Sphinx"
	$(PY) -m pip install --quiet --require-hashes -r requirements-docs.lock
	@touch $@
endif

ifeq ($(strip $(SET)),)
$(FIGURES): %: build/stamps/%
else
$(FIGURES): $(BASICS)
	@set -f; $(ALONE) -m hqme figures $@ --out build/figures $(SET)
endif

$(FIGURES:%=build/stamps/%): build/stamps/%: conf/figure/%.yaml $(LIBRARY) $(BASICS) figures/%.pdf figures/%.png figures/%.csv
	@wrote=$$($(ALONE) -m hqme figures $* --out figures) && echo "$$wrote ($(REASON))"
	@mkdir -p build/stamps; touch $@
# A figure depends on the notebook that its config names, as `notebook` or else as `kind`. Only the source of its cells
# counts, so that saving it unchanged rebuilds nothing. Its executed copy counts only by being there.
VALUE = $(shell sed -nE "s/^$(2) *: *['\"]?([[:alnum:]_./-]+).*/\1/p" conf/figure/$(1).yaml)
NOTEBOOK = notebooks/$(patsubst %.ipynb,%,$(or $(call VALUE,$(1),notebook),$(call VALUE,$(1),kind),populations)).ipynb
$(foreach figure,$(FOUND),$(eval build/stamps/$(figure): $(addprefix build/,$(wildcard $(call NOTEBOOK,$(figure))))))
$(foreach figure,$(FOUND),$(eval build/stamps/$(figure): $(if $(wildcard figures/$(figure).ipynb),,figures/$(figure).ipynb)))
$(SOURCES): %: %.checked ;
$(SOURCES:%=%.checked): build/%.checked: % | $(BASICS)
	@$(PY) -m hqme.cli.maintain source $< build/$<
	@touch $@
# A config can take a panel from another, as in `fig4.lower`.
NAMED = $(patsubst %,conf/figure/%yaml,$(shell sed 's/\#.*//' conf/figure/$(1).yaml | grep -oE 'fig[[:alnum:]_-]+\.'))
$(foreach figure,$(FOUND),$(eval build/stamps/$(figure): $(wildcard $(call NAMED,$(figure)))))
# A notebook of your own may call any of the package.
$(addprefix build/stamps/,$(filter-out $(REPORTED),$(FIGURES))): $(FOR_USERS)
# Some kinds read more than their config.
OF_KIND = $(addprefix build/stamps/,$(foreach figure,$(FOUND),$(if $(filter $(1),$(call VALUE,$(figure),kind)),$(figure))))
$(sort build/stamps/fig8 $(call OF_KIND,validity)): $(patsubst %,conf/figure/fig%.yaml,2 3 4 5 6)
$(sort build/stamps/fig9 $(call OF_KIND,survey)): data/survey.csv conf/survey.yaml $(CLAIMS)
$(sort build/stamps/fig10 $(call OF_KIND,gap)): data/survey_wide.csv conf/survey_wide.yaml $(CLAIMS)
# A missing output counts as changed.
$(FILES) paper/claims.json paper/paper.pdf:

claims: build/stamps/claims ## Recompute the paper's claims into paper/claims.json
build/stamps/claims: $(CONFIGS) $(SURVEYS) $(LIBRARY) $(CLAIMS) $(READY) paper/claims.json
	$(WHY)
	@$(ALONE) -m hqme.cli.maintain claims
	@touch $@

paper: build/stamps/paper ## The replication report, paper/paper.pdf
build/stamps/paper: $(REPORTED:%=build/stamps/%) build/stamps/claims $(wildcard paper/*.typ paper/*.bib) paper/paper.pdf
	$(WHY)
	@$(ALONE) -m hqme.cli.maintain paper
	@touch $@

# The site is made from a copy of the pages and of what they link to, with the README as its first page.
docs: $(SPHINX) ## The manual as a site, in build/docs
	rm -rf build/site build/docs
	mkdir -p build/site
	cp -R docs notebooks figures conf paper CITATION.cff build/site
	mkdir -p build/site/src/hqme
	cp -R src/hqme/theory build/site/src/hqme
	cat README.md docs/site/contents.txt > build/site/index.md
	$(PY) -m sphinx --quiet --fail-on-warning --keep-going --conf-dir docs/site --doctree-dir build/site/.doctrees build/site build/docs
	@echo "wrote build/docs/index.html"

survey: $(READY) ## Recompute the data of Figs. 9 and 10 as Hydra sweeps. SET takes launcher overrides
	@$(ALONE) -m hqme.cli.maintain survey $(SET)

lint: $(READY) ## ruff on all code, mypy on the source
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	MYPY_NUM_WORKERS=$(JOBS) $(PY) -m mypy

# Once for the tests' many processes. If it fails, they compile for themselves, and say what is wrong.
warm-up: $(BASICS)
	@$(PY) -m compileall -q src
	-@$(ALONE) -m tests.warm_up

test: lint warm-up ## lint, then all tests: those of `check`, and strict nbval on every notebook
	$(PYTEST) $(NBVAL) tests notebooks

# `check` and `refresh` take ONLY="fig4 fig11", for just these figures and their notebooks.
ONLY :=
CHOSEN = $(or $(ONLY),$(FIGURES))
THEIR_NOTEBOOKS = $(sort $(foreach figure,$(CHOSEN),$(call NOTEBOOK,$(figure))))

check: $(READY) ## Recompute the figures' data and notebooks, and compare with what is stored. Changes no file
	@$(PYTEST) $(NBVAL) -q --tb=short -p no:cacheprovider $(THEIR_NOTEBOOKS) \
		$(CHOSEN:%='tests/whole_build/test_reproduction.py::test_figure[%]')

QUICK := $(addprefix tests/,theory units model expansions readers $(addprefix engine/test_,generator.py stopping.py checks.py) \
	$(addprefix runs/test_,densities_and_jumps.py drives.py overrides.py yaml.py) solvers/test_method_error.py \
	$(addprefix physics/test_,invariance.py references.py truths.py) $(addprefix whole_build/test_,layers.py repository.py))
quick: $(READY) ## The tests to run after every edit
	$(PYTEST) -q $(QUICK)

refresh: $(READY) ## After an intended change: store new notebook outputs, figures, claims and report
ifeq ($(ONLY),)
	@$(ALONE) -m hqme.cli.maintain refresh
	@$(MAKE) --no-print-directory figures paper
	@$(PY) -m hqme.cli.maintain readme
else
	@$(ALONE) -m hqme.cli.maintain refresh $(THEIR_NOTEBOOKS)
	@$(MAKE) --no-print-directory $(ONLY)
endif

lab: $(READY) ## Open the notebooks and conf/ in JupyterLab
	$(PY) -m jupyterlab .

bench: $(READY) ## Time and memory against QuTiP and an earlier commit
	$(PY) -m benchmarks.speed $(SET)

calibration: $(READY) ## Check the error estimate on random systems
	$(PY) -m benchmarks.calibration $(SET)

clean: ## Remove build/, so that everything is computed again
	rm -rf build
