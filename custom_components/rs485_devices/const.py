"""Constants of the RS-485 Devices integration."""

from typing import Final

DOMAIN: Final = "rs485_devices"
SUBENTRY_DEVICE: Final = "device"
SUBENTRY_SHEDDING: Final = "load_shedding"

EVENT_LOAD_SHEDDING: Final = f"{DOMAIN}_load_shedding"
SIGNAL_EVENT: Final = f"{DOMAIN}_event"

CONF_ALLOW_CONTROL: Final = "allow_control"
CONF_BAUDRATE: Final = "baudrate"
# Marks a device that replaces YAML Modbus entities, and maps the key of each that had
# a `unique_id` there to that id.
CONF_FROM_YAML: Final = "from_yaml"
CONF_LOADS: Final = "loads"
CONF_MARGIN: Final = "margin"
CONF_METER: Final = "meter"
CONF_POWER_SENSOR: Final = "power_sensor"
CONF_LIMIT: Final = "limit"
CONF_LIMIT_ENTITY: Final = "limit_entity"
CONF_TRIP_DELAY: Final = "trip_delay"
CONF_SWITCH: Final = "switch"
CONF_REACTION_TIME: Final = "reaction_time"
CONF_MIN_OFF_TIME: Final = "min_off_time"
CONF_MIN_ON_TIME: Final = "min_on_time"
CONF_MINIMUM: Final = "minimum"
CONF_NEVER_RESTORE: Final = "never_restore"
CONF_PARITY: Final = "parity"
CONF_POWER: Final = "power"
CONF_SHARED: Final = "shared"
CONF_SILENCE: Final = "silence"
CONF_SLEEPS: Final = "sleeps"
CONF_STOPBITS: Final = "stopbits"
CONF_UNIT_ID: Final = "unit_id"
CONF_WATTS_PER_UNIT: Final = "watts_per_unit"

TYPE_SERIAL: Final = "serial"
TYPE_SERIAL_SERVER: Final = "serial_server"
TYPE_MODBUS_TCP: Final = "modbus_tcp"
