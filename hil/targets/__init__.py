"""Where firmware runs, and how it gets there."""
