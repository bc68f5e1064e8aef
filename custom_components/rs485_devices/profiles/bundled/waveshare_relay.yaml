# Waveshare Modbus RTU Relay, a board of eight relays. Untested on hardware.
# Coils on which github.com/nobrega8/mbmap-library (modbus-rtu-relay.mbmap.json) and
# github.com/timlaing/modbus_local_gateway/issues/114 (for the D version) agree.
# Some boards answer only a read of all eight, so a copy should list them all.
version: 1
maker: Waveshare
model: Modbus RTU Relay
untested: true
scan_interval: 5

switches:
  - {name: Relay 1, address: 0, write_type: coil, verify: {}}
  - {name: Relay 2, address: 1, write_type: coil, verify: {}}
  - {name: Relay 3, address: 2, write_type: coil, verify: {}}
  - {name: Relay 4, address: 3, write_type: coil, verify: {}}
  - {name: Relay 5, address: 4, write_type: coil, verify: {}}
  - {name: Relay 6, address: 5, write_type: coil, verify: {}}
  - {name: Relay 7, address: 6, write_type: coil, verify: {}}
  - {name: Relay 8, address: 7, write_type: coil, verify: {}}
