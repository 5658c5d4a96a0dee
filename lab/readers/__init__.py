"""Readers of cycler logs and drive cycles."""
