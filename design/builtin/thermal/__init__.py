"""Pack temperature control, after Kula and McCauley (2026)."""
