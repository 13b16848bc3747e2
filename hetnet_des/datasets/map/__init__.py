"""From files' own coordinates to one map in metres."""
