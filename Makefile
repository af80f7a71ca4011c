# Every target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
# The matrices are small, and the tests run side by side.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo quick test test-deep test-lowest lint report sweep deep-run benchmark mutants peers

.venv/made:
	$(PYTHON) -m venv .venv
	touch $@

.venv/base: pyproject.toml .venv/made
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml .venv/made
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/base

demo: .venv/base
	$(BIN)/python examples/demo.py

# The tests start the command hundreds of times. Where Python is told to write no bytecode, each
# start would compile the package again.
test: .venv/dev
	$(BIN)/python -m compileall -q edem_ref
	$(BIN)/pytest -q -n auto --dist worksteal

# A broad slice for use between commits. It leaves out what starts many processes or draws many
# examples.
QUICK := tests/channels tests/checker tests/circuits tests/core tests/cutting tests/dense \
	tests/gadgets tests/paper tests/symbolic tests/windows tests/fast/test_fast_engine.py \
	tests/cli/test_mishaps.py tests/decoding/test_streams.py tests/decoding/test_stream_frames.py \
	tests/families/test_any_code.py tests/fault_distance/test_bounds.py \
	tests/fault_distance/test_faults.py tests/fault_distance/test_lengths.py \
	tests/files/test_library_files.py tests/files/test_stored_formats.py \
	tests/oracle/test_check.py tests/programs/test_following_frames.py \
	tests/programs/test_frames.py tests/programs/test_meaning.py tests/programs/test_programs.py \
	tests/programs/test_resolved.py tests/project/test_imports.py \
	tests/project/test_released_interface.py tests/verification/test_verify.py \
	$(wildcard tests/verification/test_*_verdicts.py) \
	properties/test_bits_against_channels.py properties/test_cut_circuits.py \
	proofs/test_composition_general.py

quick: .venv/dev
	$(BIN)/python -m compileall -q edem_ref
	$(BIN)/pytest -q -n auto --dist worksteal $(QUICK)

test-deep: .venv/dev
	EDEM_REF_EXAMPLE_SCALE=100 $(BIN)/pytest -q -n auto properties proofs

# A slice of the tests, with each dependency at its lower bound. It needs Python 3.11.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install --quiet --editable . pytest jsonschema \
		$$($(PYTHON) tools/lowest_versions.py)
	.venv-lowest/bin/pytest -q edem_ref tests/cli tests/files/test_library_files.py \
		tests/files/test_stored_formats.py tests/fast/test_kernel_cache.py \
		tests/files/test_frames_in_files.py tests/programs/test_frames.py \
		tests/verification/test_smt.py \
		tests/verification/test_verify_options.py tests/project/test_released_interface.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict edem_ref
	$(BIN)/lint-imports

report: .venv/dev
	$(BIN)/python -m tools.claims_table; status=$$?; $(BIN)/python -m tools.project_report && exit $$status

# These two take an hour or two each, and resume where they were stopped.
sweep: .venv/dev
	$(BIN)/edem-ref sweep -o reports/validation.jsonl

deep-run: .venv/dev
	$(BIN)/python -m tools.deep_run

benchmark: .venv/dev
	$(BIN)/python tools/benchmarks/composition.py --plot docs/scaling.png
	-$(BIN)/python tools/benchmarks/goals.py

# Other people's builders get an environment of their own, since they pin packages that we use.
peers:
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet . deq stabilizer-qec bloqade-tsim
	.venv/peers/bin/python -m tools.peers

mutants: .venv/dev
	$(BIN)/pip install --quiet --editable ".[mutation]"
	$(BIN)/python -m tools.mutation.run
