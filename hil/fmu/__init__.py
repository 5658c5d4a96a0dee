"""A user's co-simulation FMU as the plant."""
