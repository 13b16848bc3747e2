"""What a run leaves behind: its tables, their statistics, and their folder on disk."""
