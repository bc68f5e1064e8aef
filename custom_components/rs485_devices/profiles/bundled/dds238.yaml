# Hiking DDS238-2 ZN/S, a single-phase meter. Untested on hardware.
# Registers on which github.com/arendst/Tasmota (xnrg_09_dds2382.ino) and the READMEs of
# github.com/AndreasIBZ/energymeter and github.com/dzlabing/dds238 agree.
# Tasmota also knows a version with exported and imported energy at 4 and 6.
version: 1
maker: Hiking
model: DDS238
untested: true
longest_read: 18
scan_interval: 10

sensors:
  - name: Total energy
    address: 0
    input_type: holding
    data_type: uint32
    scale: 0.01
    precision: 2
    unit_of_measurement: kWh
    device_class: energy
    state_class: total_increasing
  - name: Exported energy
    address: 8
    input_type: holding
    data_type: uint32
    scale: 0.01
    precision: 2
    unit_of_measurement: kWh
    device_class: energy
    state_class: total_increasing
  - name: Imported energy
    address: 10
    input_type: holding
    data_type: uint32
    scale: 0.01
    precision: 2
    unit_of_measurement: kWh
    device_class: energy
    state_class: total_increasing
  - name: Voltage
    address: 12
    input_type: holding
    data_type: uint16
    scale: 0.1
    precision: 1
    unit_of_measurement: V
    device_class: voltage
    state_class: measurement
  - name: Current
    address: 13
    input_type: holding
    data_type: uint16
    scale: 0.01
    precision: 2
    unit_of_measurement: A
    device_class: current
    state_class: measurement
  - name: Power
    address: 14
    input_type: holding
    data_type: int16
    unit_of_measurement: W
    device_class: power
    state_class: measurement
  - name: Reactive power
    address: 15
    input_type: holding
    data_type: int16
    unit_of_measurement: var
    device_class: reactive_power
    state_class: measurement
    enabled: false
  - name: Power factor
    address: 16
    input_type: holding
    data_type: uint16
    scale: 0.001
    precision: 3
    device_class: power_factor
    state_class: measurement
    enabled: false
  - name: Frequency
    address: 17
    input_type: holding
    data_type: uint16
    scale: 0.01
    precision: 2
    unit_of_measurement: Hz
    device_class: frequency
    state_class: measurement
