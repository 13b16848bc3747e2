"""Users' lists of sites, mobility traces and workload tables, read into arrays."""
