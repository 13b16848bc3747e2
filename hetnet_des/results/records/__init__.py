"""The flat tables that a run leaves behind."""
