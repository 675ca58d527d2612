"""Undo what reporting did to the counts."""
