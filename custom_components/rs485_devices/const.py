"""Constants of the RS-485 Devices integration."""

from typing import Final

DOMAIN: Final = "rs485_devices"
SUBENTRY_DEVICE: Final = "device"

CONF_ALLOW_CONTROL: Final = "allow_control"
CONF_BAUDRATE: Final = "baudrate"
CONF_PARITY: Final = "parity"
CONF_SHARED: Final = "shared"
CONF_STOPBITS: Final = "stopbits"
CONF_UNIT_ID: Final = "unit_id"

TYPE_SERIAL: Final = "serial"
TYPE_SERIAL_SERVER: Final = "serial_server"
TYPE_MODBUS_TCP: Final = "modbus_tcp"
