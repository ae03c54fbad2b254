"""The sizes past which input is refused. `docs/limits.md` explains each."""

SCENARIO_BYTES = 64 * 2**10
CERTIFICATE_BYTES = 16 * 2**20
NESTING = 16
DIGITS = 2000
EXPONENT = 100
SCENARIO_MAGNITUDE = 30
NAME_LENGTH = 40
DECLARATIONS = 32
TRACE_LINES = 200
DERIVED_BITS = 100_000
FORMULA_LENGTH = 200_000
DEGREE = 24
DERIVED_DEGREE = 200
POLYNOMIAL_TERMS = 2000
DENSE_TERMS = 10**6
STEPS = 5_000_000
#: The further steps that each byte of evidence earns. One long elimination costs most for its size.
STEPS_PER_BYTE = {"links": 20, "tiles": 50, "whole run": 250}
STEPS_OF_A_WHOLE_RUN = 100_000_000
BLOCKS = 10**9
ENUMERATED_BLOCKS = 24
OUTCOMES = 64
DEPTH = 3
ITERATIONS = 10_000
MIXED_POINTS = 1300
MATRIX_SIZE = 80
#: In one space of a proof of all iterations at once.
RUN_VECTORS = 110
GRAM_VECTORS = 400
TILES = 20_000
BERNSTEIN_COEFFICIENTS = 20_000
GRID_POINTS = 10**6
REFUTE_DIMENSION = 16
CROSSCHECK_BLOCKS = 500
#: Coq's time grows with about the square of the number of blocks, or faster.
EXPORTED_BLOCKS = 8
