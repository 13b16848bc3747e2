"""Powers, clocks and splits for a given association."""
