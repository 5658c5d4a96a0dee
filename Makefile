# Every target sets up what it needs first. DESIGN=, TARGET= and PORT= are passed on.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# The shell reads these from the environment, so that a path is never taken for shell code.
export DESIGN TARGET PORT SINCE
WHERE = --target "$${TARGET:-native}" $${PORT:+--port "$$PORT"}
WRITTEN_C = $(shell find firmware examples tests benchmarks -name '*.[ch]' -o -name '*.cpp')

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)
DEBIAN = build-essential cppcheck gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm \
	qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross clang gcc-powerpc-linux-gnu \
	libc6-dev-powerpc-cross

.PHONY: setup toolchains demo codegen flash hil bench docs test test-slow lint format clean

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Setting up .venv; the first time takes a few minutes."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

demo: $(READY)
	$(BIN)/cellwright run "$${DESIGN:-thermal-track}" $(WHERE)

hil: $(READY)
	$(BIN)/cellwright run "$${DESIGN:-all}" $(WHERE)

codegen: $(READY)
	$(BIN)/cellwright codegen "$${DESIGN:-all}" --target "$${TARGET:-native}"

flash: $(READY)
	$(BIN)/cellwright flash "$${DESIGN:-thermal-track}" --target "$${TARGET:-nucleo-h743}"

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY) $${SINCE:+--since "$$SINCE"}

docs: $(READY)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

toolchains:
	$(AS_ROOT) apt-get update -qq
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(DEBIAN)

test: $(READY)
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run -Werror $(WRITTEN_C)
	$(BIN)/python -m tests.firmware.cppcheck

format: $(READY)
	$(BIN)/ruff check --fix-only -q .
	$(BIN)/ruff format -q .
	$(BIN)/clang-format -i $(WRITTEN_C)
	$(BIN)/python -m manual

clean:
	rm -rf build dist
