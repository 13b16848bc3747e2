"""Statistics derived from a run's tables."""
