"""Experiments that are designed to reveal a model's unknowns."""
