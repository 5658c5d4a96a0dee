"""charge-fast: as quick a charge as the anode allows without plating lithium."""
