"""Models of single cells, and their parameters."""
