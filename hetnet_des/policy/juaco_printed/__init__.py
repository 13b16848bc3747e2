"""J-UACO exactly as the paper prints it, in cvxpy. It is here to be compared with."""
