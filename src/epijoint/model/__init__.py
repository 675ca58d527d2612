"""The renewal model. Every array in the numerical packages is (territories, days)."""
