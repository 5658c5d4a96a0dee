"""L4CasADi: provisioning it, and the three forms that it gives a network."""
