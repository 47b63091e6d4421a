PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
BUILD_DOCS := NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

.PHONY: reproduce test lint unit compatibility docs benchmark

reproduce: .venv/economics.installed
	$(BIN)/simstudy reproduce $(ARGS)

# The linters take one core, so they run beside the tests.
test: .venv/dev.installed
	$(MAKE) --no-print-directory -j2 lint unit

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p simstudy
	$(BUILD_DOCS)

unit: .venv/dev.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

# A quick part of the tests, in two new environments: with the lowest versions that pyproject.toml
# allows, and with the highest on NEWEST. That is a Python's path, or a version for uv to fetch.
NEWEST ?= 3.15
QUICK ?= tests/released tests/formats tests/study tests/processes tests/data tests/distributions \
	tests/engine/test_installed_code.py tests/engine/test_interruptions.py tests/test_shells.py

compatibility: .venv/dev.installed
	$(call try_versions,lowest-direct,$(BIN)/python)
	$(call try_versions,highest,$(NEWEST))

define try_versions
$(BIN)/uv venv --quiet --clear --python $(2) .venv/$(1)
$(BIN)/uv pip install --quiet --python .venv/$(1) --resolution $(1) --editable ".[dask,economics,files]"
$(BIN)/uv pip install --quiet --python .venv/$(1) hypothesis mpmath pytest pytest-xdist xlsxwriter
OMP_NUM_THREADS=1 .venv/$(1)/bin/pytest -q -n auto --dist worksteal $(QUICK)
endef

docs: .venv/docs.installed
	$(BUILD_DOCS)

benchmark: .venv/benchmark.installed
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra. A change to pyproject.toml installs it again.
# uv installs ten times as fast as pip, but does not read pip's settings, so pip is the fallback.
# Either would compile the libraries' own tests too.
.PRECIOUS: .venv/%.installed
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[$*]" \
		|| $(PIP_INSTALL) --editable ".[$*]"
	-$(BIN)/python -m compileall -qq -j0 -x '/tests/' .venv/lib simstudy
	touch $@
