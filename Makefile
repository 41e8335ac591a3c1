PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

# The tests start many processes, each of which would otherwise compile every import again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs bench validate browser

run: .venv/.runtime
	$(BIN)/limfb serve $(ARGS)

test: .venv/.dev browser
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.dev browser
	$(PYTEST) -m slow $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.runtime
	$(BIN)/python docs/tables.py

bench: .venv/.dev browser
	$(BIN)/python -m benchmarks $(ARGS)

validate: .venv/validation/.installed
	.venv/validation/bin/python -m validation $(ARGS)

# The system's Chromium if there is one or we may install it, otherwise Playwright's own.
browser: .venv/.dev
	@command -v "$${LIMFB_BROWSER:-chromium}" >/dev/null \
	|| { [ "$$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release \
	     && apt-get update -qq && apt-get install -y -qq chromium; } \
	|| $(BIN)/playwright install --with-deps chromium

.venv/.runtime: requirements.txt pyproject.toml
	@$(PYTHON) deploy/check_platform.py
	$(PYTHON) -m venv .venv
	$(INSTALL) --requirement requirements.txt
	$(INSTALL) --no-deps --editable .
	touch $@

.venv/.dev: .venv/.runtime requirements-dev.txt
	$(INSTALL) --requirement requirements-dev.txt
	touch $@

# PyTorch is large, so it gets an environment of its own.
.venv/validation/.installed: .venv/.runtime requirements-validation.txt
	$(PYTHON) -m venv .venv/validation
	.venv/validation/bin/python -m pip install --quiet --disable-pip-version-check \
		--requirement requirements.txt --requirement requirements-validation.txt
	touch $@
