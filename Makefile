PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

KAFKA := .cache/kafka
NODE := .cache/node
ON_KAFKA := WEARPLAN_KAFKA_JARS=$(KAFKA)

.PHONY: demo quick test test-kafka test-faults test-odoo bench lint lint-page schemas lock

demo: $(INSTALLED)
	$(BIN)/wearplan demo

quick: lint
	$(BIN)/pytest -n 2 core tests/core tests/planning tests/files

test: $(INSTALLED)
	$(BIN)/pytest -n 2

test-kafka: $(INSTALLED) $(KAFKA)/fetched
	$(ON_KAFKA) $(BIN)/pytest -m broker

test-faults: $(INSTALLED) $(KAFKA)/fetched
	$(ON_KAFKA) WEARPLAN_FAULT_EVENTS=1000000 $(BIN)/pytest -s tests/kafka/test_faults.py

test-odoo: $(INSTALLED)
	PYTHON=$(PYTHON) sh tests/orders/fetch_odoo.sh .cache/odoo
	WEARPLAN_TEST_ODOO=.cache/odoo $(BIN)/pytest -m odoo

bench: $(INSTALLED) $(KAFKA)/fetched .venv/peers
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.files
	$(BIN)/python -m benchmarks.many_parts
	$(BIN)/python -m benchmarks.unit_service
	$(BIN)/python -m benchmarks.orders
	$(BIN)/python -m benchmarks.readings
	$(ON_KAFKA) $(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.forecast_speed
	$(ON_KAFKA) $(BIN)/python -m benchmarks.service

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-page: $(NODE)/fetched
	$(NODE)/node_modules/.bin/tsc --checkJs
	$(NODE)/node_modules/.bin/biome check --error-on-warnings $(BIOME_FLAGS) \
		$$($(NODE)/node_modules/.bin/tsc --listFilesOnly | grep /page/static/)

schemas: $(INSTALLED)
	$(BIN)/python -m wearplan_service.schemas docs/schemas

lock: $(INSTALLED)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --group dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wearplan needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

$(KAFKA)/fetched: tests/kafka/pom.xml
	rm -rf $(KAFKA)
	mvn --quiet --batch-mode --file $< dependency:copy-dependencies -DoutputDirectory=$(CURDIR)/$(KAFKA)
	touch $@

$(NODE)/fetched:
	npm install --prefix $(NODE) --silent --ignore-scripts --no-audit --no-fund @biomejs/biome@2.6.11 typescript@5.9.3
	touch $@

.venv/peers: $(INSTALLED)
	$(BIN)/pip install --quiet --disable-pip-version-check 'pip>=25.1'
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock --group peers
	touch $@
