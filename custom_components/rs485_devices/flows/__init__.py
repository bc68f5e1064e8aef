"""The forms and checks behind the config flows."""
