"""Writing results, so that an earlier one is never overwritten and a new one is never partial."""
