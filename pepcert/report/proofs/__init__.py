"""A certified claim as a theorem with its proof, the way that a paper has them."""
