"""The offset-free thermal MPC: it estimates the heat that its model lacks, and forecasts the load."""
