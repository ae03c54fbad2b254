"""A claim and its proof, for Coq."""
