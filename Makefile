PYTHON ?= python3
# The tests start hundreds of interpreters, and each would compile mtkit anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint

demo: .venv/installed
	.venv/bin/mtkit demo

# More workers than cores: several tests only wait, on peers that run in real time.
test: .venv-test/installed
	.venv-test/bin/python -m pytest -q -n 8 --dist load --maxschedchunk 1

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy --strict mtkit checks cli.py
	.venv-test/bin/lint-imports --no-logo

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv-test/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/python -m pip install --quiet -c constraints.txt -e ".[test,lint]"
	touch $@
