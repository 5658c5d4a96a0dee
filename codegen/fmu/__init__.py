"""The controller as a co-simulation FMU."""
