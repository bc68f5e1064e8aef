"""What runs for a config entry: the bus, its subentries, store and repair issues."""
