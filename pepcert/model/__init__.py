"""One iteration as Gram matrices and named inequalities."""
