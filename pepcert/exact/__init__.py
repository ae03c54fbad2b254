"""Exact arithmetic: rationals, rational functions, forms, matrices and signs. No float."""
