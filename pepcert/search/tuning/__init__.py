"""What guides `tune` through the parameters."""
