"""Measurements against the simulator; scripts/benchmark runs them."""
