"""Load shedding: keeps a meter under its limit by switching the user's loads."""
