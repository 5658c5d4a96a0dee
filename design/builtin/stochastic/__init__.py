"""Charging a population of aged cells, after Pozzi et al. (2025)."""
