"""Imitation learning: behavioural cloning and DAgger."""
