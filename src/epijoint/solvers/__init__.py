"""Minimisers of the objective: arrays in, arrays out."""
