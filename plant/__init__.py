"""Battery physics: models, simulators, parameter sets and drive cycles."""
