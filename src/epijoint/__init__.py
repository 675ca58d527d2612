"""Reproduction numbers for many territories at once."""
