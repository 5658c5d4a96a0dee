"""What a run leaves: its result, charts and pages."""
