"""The `epijoint` command: arguments, progress and messages.

These modules import the numerical libraries inside their functions, so that help is instant.
"""
