PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo watch test lint bench screenshot

demo: .venv/.installed
	$(BIN)/nodeflow run pagerank --order cn --sched deg
	@echo
	@echo "Next: 'make watch' shows the same job out of balance, and the keys s and o fix it."

watch: .venv/.installed
	$(BIN)/nodeflow watch pagerank --order none --sched nodes --dispatch static

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench ARGS="pagerank --real FOLDER"
bench: .venv/.installed-bench
	$(BIN)/python bench/compare.py $(ARGS)

screenshot: .venv/.installed
	$(BIN)/python docs/screenshot.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	touch $@ .venv/.installed
