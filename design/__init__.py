"""What a design is, its files and artifacts; the built-in ones, and the methods that tune them."""
