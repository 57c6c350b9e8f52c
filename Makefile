# Needs Python 3.11 or later and make. Everything is installed into .venv.
PYTHON ?= python3
VENV ?= .venv
# For the benchmarks: SIZE is full, quick or smoke; GROUP names one or more groups of cases.
SIZE ?= full
GROUP ?=
# For bench-compare: the revision of the old side, and the seconds after which it stops.
BASE ?= HEAD
BUDGET ?= 300
# For renew-suites: NAMES, EFFORT, SEED, TIME_LIMIT and CERTIFY_UP_TO; see docs/reference/suites.md.
# For test-docs: a word of a page's name, to run only its examples.
PAGE ?=

RUN := $(VENV)/bin/python -m
INSTALL := $(RUN) pip install --quiet --disable-pip-version-check
BENCH = $(RUN) benchmarks run --size $(SIZE) $(addprefix --group ,$(GROUP))
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: demo dev test test-quick test-docs lint docs bench bench-quick bench-compare renew-suites

demo: $(VENV)/.installed
	$(RUN) fastjrra solve examples/links.csv examples/demands.csv

dev: $(VENV)/.installed-dev

test: dev
	$(RUN) fastjrra compile
	$(RUN) pytest --numprocesses auto --dist loadfile --benchmark-disable

test-quick: dev
	$(RUN) pytest -m 'not slow' --numprocesses auto --benchmark-disable

test-docs: dev
	$(RUN) pytest tests/docs/run_examples.py -k '$(PAGE)'

lint: dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(VENV)/bin/lint-imports --no-logo

docs: dev
	$(RUN) mkdocs build

bench: dev
	$(BENCH)

bench-quick: SIZE = quick
bench-quick: dev
	$(BENCH)

bench-compare: SIZE = quick
bench-compare: dev
	$(RUN) benchmarks compare $(BASE) --size $(SIZE) $(addprefix --group ,$(GROUP)) --budget $(BUDGET)

renew-suites: $(VENV)/.installed
	$(RUN) benchmarks.renew_suites $(NAMES) $(addprefix --effort ,$(EFFORT)) $(addprefix --seed ,$(SEED)) \
		$(addprefix --time-limit ,$(TIME_LIMIT)) $(addprefix --certify-up-to ,$(CERTIFY_UP_TO))

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "fastjrra needs Python 3.11 or later; name one, as in: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: $(VENV)/.created pyproject.toml
	$(INSTALL) --editable .
	@touch $@

# pip learnt dependency groups in 25.1.
$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --editable '.[dask]' --group dev
	@touch $@
