"""The offset-free MPC: it estimates the heat that its model lacks, and forecasts the load."""
