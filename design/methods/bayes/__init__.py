"""Bayesian optimisation of a controller's run-time parameters, in closed loop."""
