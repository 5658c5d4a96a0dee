"""The fast charger: an estimator of a cell's anode, and the laws that act on what it finds."""
