"""Modbus devices on a simulated RS-485 line, written from their manuals."""
