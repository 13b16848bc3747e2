"""One user's split, clocks and power: the kernels that every built-in policy shares."""
