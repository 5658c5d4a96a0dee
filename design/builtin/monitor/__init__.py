"""cell-monitor."""
