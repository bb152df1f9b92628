PYTHON ?= python3
BIN := .venv/bin

.PHONY: install test lint demo

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

test: install
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

demo: install
	$(BIN)/mlcr generate python-docs --generator distilbert/distilgpt2 --limit 200 --output runs/quickstart.jsonl --overwrite
	$(BIN)/python train.py --config configs/quickstart.yaml --data.source runs/quickstart.jsonl --overwrite > /dev/null
	$(BIN)/mlcr export --checkpoint runs/quickstart/best.ckpt --output runs/quickstart/export --overwrite
	$(BIN)/python evaluate.py --checkpoint runs/quickstart/best.ckpt
	@echo "To see the run: $(BIN)/tensorboard --logdir runs/quickstart"
