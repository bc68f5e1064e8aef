# XY-MD02, a temperature and humidity probe. Untested on hardware.
# Registers on which github.com/DomoticX/domoticz-modbus/issues/34 and
# github.com/thingsboard/thingsboard-gateway/issues/1016 agree. The sellers' protocol
# sheet has the same scale, and gives the temperature a sign.
version: 1
model: XY-MD02
untested: true
longest_read: 2
scan_interval: 30

sensors:
  - name: Temperature
    address: 1
    input_type: input
    data_type: int16
    scale: 0.1
    precision: 1
    unit_of_measurement: °C
    device_class: temperature
    state_class: measurement
  - name: Humidity
    address: 2
    input_type: input
    data_type: uint16
    scale: 0.1
    precision: 1
    unit_of_measurement: "%"
    device_class: humidity
    state_class: measurement
