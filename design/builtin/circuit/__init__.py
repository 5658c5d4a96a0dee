"""Fast charging with an equivalent-circuit MPC, after Hirt et al. (2024)."""
