"""The loop that finds the posterior and its variances, and weighs faults of reporting."""
