# Every target first installs what it needs into .venv; see tools/setup.sh.
#
#   make demo                                 run the demo and draw it
#   make test [TESTS=paths]                   run the tests
#   make validate [CHECKS=names]              compare with theory and measurements
#   make bench [BENCH=names] [MICROHH=path]   measure speed and memory
#   make lint                                 check style, imports, types and the generated docs
#   make docs                                 regenerate the reference of namelist keys
#   make clean                                remove .venv and build

export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin

ifneq ($(wildcard ../shared/data),)
export MSYS_REFERENCE_DATA ?= $(abspath ../shared/data)
endif

.PHONY: demo test validate bench lint docs clean
.NOTPARALLEL:

demo: .venv/has-msys
	$(BIN)/msys run demo --output demo_output --overwrite
	$(BIN)/msys plot demo_output/output.nc --output demo_output/demo.png
	@echo "The picture is $(CURDIR)/demo_output/demo.png"

# One thread a worker, as the workers fill the cores. The import compiles edits before they all try to.
test: .venv/has-test
	$(BIN)/python -c "import msys"
	OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 8 $(TESTS)

validate: .venv/has-test
	$(BIN)/python tests/validation/run.py $(CHECKS)

bench: .venv/has-bench
	$(if $(MICROHH),MICROHH="$(MICROHH)") $(BIN)/python benchmarks/run.py $(BENCH)

# import-linter must find the source folder, which the editable install's import hook would hide.
lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/fortitude check fortran
	MESONPY_EDITABLE_SKIP="$(CURDIR)/build/dev" $(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/python tools/namelist_reference.py --check

docs: .venv/has-msys
	$(BIN)/python tools/namelist_reference.py

clean:
	rm -rf .venv build

.venv/has-msys: pyproject.toml
	@bash tools/setup.sh
	@touch $@

.venv/has-%: pyproject.toml
	@bash tools/setup.sh $*
	@touch $@ .venv/has-msys
