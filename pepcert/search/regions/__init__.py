"""The search for proofs on a box of parameters."""
