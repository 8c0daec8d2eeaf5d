"""The estimators of the paper, on arrays."""
