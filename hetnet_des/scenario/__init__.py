"""Scenarios: what users write, checked and converted to SI units."""
