"""Finding devices on a bus, and moving them to another address or line."""
