# Eastron SDM120, a single-phase meter. Untested on hardware.
# Registers on which github.com/reaper7/SDM_Energy_Meter (SDM.h) and
# github.com/nmakel/sdm_modbus (sdm.py) agree. Eastron's protocol allows 80 in a read.
version: 1
maker: Eastron
model: SDM120
untested: true
longest_read: 80
scan_interval: 10

sensors:
  - name: Voltage
    address: 0x0000
    input_type: input
    data_type: float32
    precision: 1
    unit_of_measurement: V
    device_class: voltage
    state_class: measurement
  - name: Current
    address: 0x0006
    input_type: input
    data_type: float32
    precision: 2
    unit_of_measurement: A
    device_class: current
    state_class: measurement
  - name: Power
    address: 0x000C
    input_type: input
    data_type: float32
    precision: 0
    unit_of_measurement: W
    device_class: power
    state_class: measurement
  - name: Apparent power
    address: 0x0012
    enabled: false
    input_type: input
    data_type: float32
    precision: 0
    unit_of_measurement: VA
    device_class: apparent_power
    state_class: measurement
  - name: Reactive power
    address: 0x0018
    enabled: false
    input_type: input
    data_type: float32
    precision: 0
    unit_of_measurement: var
    device_class: reactive_power
    state_class: measurement
  - name: Power factor
    address: 0x001E
    enabled: false
    input_type: input
    data_type: float32
    precision: 2
    device_class: power_factor
    state_class: measurement
  - name: Phase angle
    address: 0x0024
    enabled: false
    input_type: input
    data_type: float32
    precision: 1
    unit_of_measurement: °
    state_class: measurement
  - name: Frequency
    address: 0x0046
    input_type: input
    data_type: float32
    precision: 2
    unit_of_measurement: Hz
    device_class: frequency
    state_class: measurement
  - name: Imported energy
    address: 0x0048
    <<: &energy
      input_type: input
      data_type: float32
      precision: 3
      unit_of_measurement: kWh
      device_class: energy
      state_class: total_increasing
      scan_interval: 60
  - {<<: *energy, name: Exported energy, address: 0x004A}
  - name: Imported reactive energy
    address: 0x004C
    enabled: false
    <<: &reactive_energy
      input_type: input
      data_type: float32
      precision: 3
      unit_of_measurement: kvarh
      device_class: reactive_energy
      state_class: total_increasing
      scan_interval: 60
  - {<<: *reactive_energy, name: Exported reactive energy, address: 0x004E, enabled: false}
  - {<<: *energy, name: Total energy, address: 0x0156, enabled: false}
  - {<<: *reactive_energy, name: Total reactive energy, address: 0x0158, enabled: false}
