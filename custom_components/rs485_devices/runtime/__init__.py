"""What runs for a config entry: the bus, its devices, their store and repairs."""
