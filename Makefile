PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/installed
# The folders that are installed inside the package obdb.
PARTS := demo labeling rewriter schema

.PHONY: demo test lint format typecheck benchmark editor install

demo: $(INSTALLED)
	"$(BIN)/obdb" demo $(ARGS)

test: $(INSTALLED)
	"$(BIN)/python" -m pytest -n 2 --dist loadgroup $(ARGS)

lint: $(INSTALLED)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .

format: $(INSTALLED)
	"$(BIN)/ruff" check --select I --fix .
	"$(BIN)/ruff" format .

# Mypy does not follow setuptools' package-dir, so it gets the installed layout, made of links.
typecheck: $(INSTALLED)
	@scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && mkdir "$$scratch/obdb" && \
	for path in obdb/* $(PARTS); do ln -s "$(CURDIR)/$$path" "$$scratch/obdb/"; done && \
	cd "$$scratch" && "$(BIN)/mypy" --strict --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" $(or $(ARGS),obdb)

benchmark: $(INSTALLED)
	"$(BIN)/python" -m benchmarks $(ARGS)

# Rebuilds the workbench's copy of CodeMirror. Only this needs Node.js.
editor:
	cd tools/editor && npm ci --ignore-scripts --no-audit --no-fund && node build.js

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	@test -x "$(BIN)/pip" || { \
		$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
			"obdb needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")' && \
		$(PYTHON) -m venv .venv; }
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@
