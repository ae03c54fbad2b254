"""The search for proofs that hold for all parameters."""
