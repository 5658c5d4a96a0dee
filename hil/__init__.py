"""Runs a compiled controller against a plant, and judges it."""
