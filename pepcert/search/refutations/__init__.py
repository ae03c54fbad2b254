"""The search for a diverging quadratic problem, or for a cycle."""
