# Peacefair PZEM-016, a single-phase meter. Untested on hardware.
# Registers on which github.com/esphome/esphome (pzemac.cpp) and
# github.com/jabastien/STM32_PZEM016 (README.md) agree.
version: 1
maker: Peacefair
model: PZEM-016
untested: true
longest_read: 10
scan_interval: 10

sensors:
  - name: Voltage
    address: 0
    input_type: input
    data_type: uint16
    scale: 0.1
    precision: 1
    unit_of_measurement: V
    device_class: voltage
    state_class: measurement
  - name: Current
    address: 1
    input_type: input
    data_type: uint32
    swap: word
    scale: 0.001
    precision: 3
    unit_of_measurement: A
    device_class: current
    state_class: measurement
  - name: Power
    address: 3
    input_type: input
    data_type: uint32
    swap: word
    scale: 0.1
    precision: 1
    unit_of_measurement: W
    device_class: power
    state_class: measurement
  - name: Energy
    address: 5
    input_type: input
    data_type: uint32
    swap: word
    scale: 0.001
    precision: 3
    unit_of_measurement: kWh
    device_class: energy
    state_class: total_increasing
  - name: Frequency
    address: 7
    input_type: input
    data_type: uint16
    scale: 0.1
    precision: 1
    unit_of_measurement: Hz
    device_class: frequency
    state_class: measurement
  - name: Power factor
    address: 8
    input_type: input
    data_type: uint16
    scale: 0.01
    precision: 2
    device_class: power_factor
    state_class: measurement
    enabled: false

binary_sensors:
  - name: Power alarm
    address: 9
    input_type: input
    device_class: problem
    enabled: false
