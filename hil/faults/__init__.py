"""Faults that a design file asks for: what they are, injecting them, and judging the reaction."""
