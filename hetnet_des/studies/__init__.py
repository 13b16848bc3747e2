"""Work that takes many runs: sweeps, validation, and the paper's own figures."""
