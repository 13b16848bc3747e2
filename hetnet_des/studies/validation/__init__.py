"""Validating a scenario: the model check, the cost of each effect, and a verdict on the target."""
