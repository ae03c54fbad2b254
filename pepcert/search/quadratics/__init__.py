"""The search for diverging quadratic problems."""
