"""A real Home Assistant in front of the simulated devices."""
