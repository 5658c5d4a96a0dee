"""Failure modes and their effects: the single faults to try, and what each one did."""
