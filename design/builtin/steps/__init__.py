"""Multi-step charging protocols, after Jiang et al. (2022)."""
