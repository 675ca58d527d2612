"""The intervals of the paper's estimator."""
