"""The SimPy processes that execute plans. Nothing here uses the analytic equations."""
