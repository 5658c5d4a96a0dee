"""The built-in designs, and the methods that tune them."""
