"""What `tune` asks, how its starts are run, and its result."""
