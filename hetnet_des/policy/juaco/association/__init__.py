"""Which station serves each user."""
