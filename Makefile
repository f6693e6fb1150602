PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The tests in these folders run in process.
RULES := tests/engine tests/desk tests/report

.PHONY: demo test test-slow test-rules lint bench soak soak-kafka kafka schemas pins version

demo: .venv/with-gurobi  ## Run the daemon on a simulated plant
	@$(BIN)/relot demo

test: .venv/with-test  ## ARGS go to pytest
	$(BIN)/pytest -n 2 --dist loadgroup -m 'not slow' $(ARGS)

test-slow: .venv/with-test  ## Other Pythons, Kubernetes, LibreOffice and the like
	$(BIN)/pytest -n 2 --dist loadgroup -m slow $(ARGS)

test-rules: .venv/with-test  ## The quick check of a changed rule
	$(BIN)/pytest -n 2 $(RULES) $(ARGS)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32

bench: .venv/with-bench .venv-cpsat/ready  ## BOOKS are folders with orders.csv, stock.csv and perhaps products.csv
	$(BIN)/python -m bench $(ARGS) $(BOOKS)

soak: .venv/with-test  ## 100,000 audited events
	$(BIN)/python -m tests.simulation.soak $(ARGS)

soak-kafka: .venv/with-test  ## A hundred faults on three brokers, audited
	$(BIN)/python -m tests.kafka.soak $(ARGS)

kafka: .venv/with-gurobi  ## One broker on loopback, until Ctrl-C
	@$(BIN)/python -m tests.kafka.broker

schemas: .venv/with-test  ## Write schemas/ afresh from the event types
	$(BIN)/python -m tests.schemas.generate

version:  ## Carry the version of pyproject.toml into the chart
	$(PYTHON) helm/set_version.py

pins:  ## Write constraints.txt afresh from the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .cache/pins
	.cache/pins/bin/python -m pip install --quiet -e '.[gurobi,postgresql,mysql,odbc,oracle,test,lint,bench]'
	.cache/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[gurobi,$*]'
	@touch $@

# OR-Tools bundles another HiGHS, so it gets an environment and a process of its own.
.venv-cpsat/ready: bench/cpsat-requirements.txt
	$(PYTHON) -m venv .venv-cpsat
	.venv-cpsat/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	@touch $@
