"""Experiments built on the public interface."""
