"""Full-size studies. Each module's `run` fills in a Sheet."""
