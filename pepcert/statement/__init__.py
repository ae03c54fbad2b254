"""What a claim is about: classes, the trace, a scenario, and the claim itself."""
