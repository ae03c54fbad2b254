"""Exact semidefinite programs: their reduction, the solvers, and the rounding of an answer."""
