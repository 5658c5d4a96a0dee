"""What builds and checks the manual in docs/. None of it is installed."""
