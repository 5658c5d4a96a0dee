"""The acados back end."""
