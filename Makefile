PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test coverage kills fuzz bench bench-national soak lint schemas install

demo: install
	@$(BIN)/mds demo

test: install
	$(BIN)/pytest -q -n auto

coverage: install
	$(BIN)/coverage erase
	$(BIN)/coverage run -m pytest -q -n auto
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage html --quiet
	$(BIN)/coverage report

kills: install
	MDS_KILLS=1000 $(BIN)/pytest -q -s tests/processor/test_kills.py

fuzz: install
	$(BIN)/python -m tests.fuzz

bench: install
	$(BIN)/python -m benchmarks

# For example: make bench-national OPTIONS="--mpans 500000 --work /var/tmp/national"
bench-national: install
	$(BIN)/python -m benchmarks.national $(OPTIONS)

soak: install
	$(BIN)/python -m benchmarks.soak

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: install
	$(BIN)/python -m flows.messages.schema.schema_files schemas
	$(BIN)/python -m processor.market_data.reference > docs/standing-data-reference.md

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.txt --editable .
	$(BIN)/python -m compileall -q flows mds processor
	touch $@
