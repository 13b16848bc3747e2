"""Capacity: the largest, or the least, value of a key at which a goal for deadlines is met."""
