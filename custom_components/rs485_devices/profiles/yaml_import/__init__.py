"""Turns the YAML of Home Assistant's own Modbus integration into profiles."""
