"""Battery controllers from a design file to firmware, judged in the loop."""

__version__ = "0.1.0"
