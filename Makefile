# Each target sets up what it needs. scripts/env builds against a sourced ROS 2, or else against Jazzy wheels.
ENV := scripts/env

.PHONY: demo test lint kernels bench test-stacks test-humble test-jazzy test-install

demo:
	@$(ENV) python scripts/demo.py

test:
	@$(ENV) true
	@$(MAKE) --no-print-directory -j 2 lint kernels
	$(ENV) python -m pytest -q -n 2 --dist loadfile

lint:
	$(ENV) ruff format --check
	$(ENV) ruff check
	$(ENV) mypy

kernels:
	$(ENV) python test/compile_kernels.py

bench:
	$(ENV) python benchmarks/run.py

test-stacks: test-humble test-jazzy

test-humble:
	scripts/test-stack humble 3.10

test-jazzy:
	scripts/test-stack jazzy 3.12

test-install:
	scripts/test-install humble 3.10
	scripts/test-install jazzy 3.12
