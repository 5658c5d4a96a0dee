"""The protection layer of firmware/protection: its keys, its findings, and its sources."""
