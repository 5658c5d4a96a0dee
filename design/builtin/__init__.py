"""The built-in designs, and the tuned artifacts that ship with them."""
