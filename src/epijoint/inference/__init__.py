"""From counts and fits to statements: weights, penalties, intervals, clusters, projections."""
