"""Scenarios and certificates as tests under pytest."""
