"""The search for bounds after N iterations, and after every number of them."""
