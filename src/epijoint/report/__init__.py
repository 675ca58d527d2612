"""Figures, maps and the HTML page of a result."""
