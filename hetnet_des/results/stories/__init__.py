"""Single jobs: which ones to show, and what happened to them."""
