"""Fisher-guided charging with identification on the device, after Espin et al. (2024)."""
