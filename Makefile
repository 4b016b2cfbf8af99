# Each target makes its own environment in .venv, from Python 3.11 to 3.13 alone.
PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
READY := .venv/.ready
# Every job is a new interpreter, and without stored bytecode each would compile the package.
unexport PYTHONDONTWRITEBYTECODE
VENDOR := .venv/.vendor

.PHONY: demo test lint pins release-samples

demo: $(READY)
	$(BIN)/decoyflow run --config config/config.yaml --cores $(CORES)

test: $(VENDOR)
	$(BIN)/pytest -n $(CORES) --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Renews the pinned versions. Needs uv.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt

# Puts a release under the tests of both promises: make release-samples REVISION=v0.2.0
release-samples: $(READY)
	$(BIN)/python -m tests.promises.record $(REVISION)

# pip rejects the Sage wheel on an old glibc, which no marker can express: go on without it.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "decoyflow needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	$(BIN)/pip install --quiet -c constraints.txt -e '.[sage]' || \
		echo "The embedded Sage has no build for this machine: see docs/engines.md."
	touch $@

# The readers of vendor files, which only the tests need. Those that lack one are skipped.
$(VENDOR): $(READY)
	$(BIN)/pip install --quiet -c constraints.txt -e '.[vendor]' || \
		echo "The extra vendor has no build for this machine: see docs/public-data.md."
	touch $@
