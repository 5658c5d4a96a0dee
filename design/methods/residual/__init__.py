"""Neural residuals for an MPC's model, learned online (Kula and McCauley 2026, section 3.4)."""
