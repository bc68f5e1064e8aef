# Eastron SDM630, a three-phase meter. Untested on hardware.
# Registers on which github.com/reaper7/SDM_Energy_Meter (SDM.h) and
# github.com/nmakel/sdm_modbus (sdm.py) agree. Eastron's protocol allows 80 in a read.
version: 1
maker: Eastron
model: SDM630
untested: true
longest_read: 80
scan_interval: 10

sensors:
  - name: Voltage L1
    address: 0x0000
    <<: &voltage
      input_type: input
      data_type: float32
      precision: 1
      unit_of_measurement: V
      device_class: voltage
      state_class: measurement
  - {<<: *voltage, name: Voltage L2, address: 0x0002}
  - {<<: *voltage, name: Voltage L3, address: 0x0004}
  - name: Current L1
    address: 0x0006
    <<: &current
      input_type: input
      data_type: float32
      precision: 2
      unit_of_measurement: A
      device_class: current
      state_class: measurement
  - {<<: *current, name: Current L2, address: 0x0008}
  - {<<: *current, name: Current L3, address: 0x000A}
  - name: Power L1
    address: 0x000C
    <<: &power
      input_type: input
      data_type: float32
      precision: 0
      unit_of_measurement: W
      device_class: power
      state_class: measurement
  - {<<: *power, name: Power L2, address: 0x000E}
  - {<<: *power, name: Power L3, address: 0x0010}
  - name: Apparent power L1
    address: 0x0012
    enabled: false
    <<: &apparent_power
      input_type: input
      data_type: float32
      precision: 0
      unit_of_measurement: VA
      device_class: apparent_power
      state_class: measurement
  - {<<: *apparent_power, name: Apparent power L2, address: 0x0014, enabled: false}
  - {<<: *apparent_power, name: Apparent power L3, address: 0x0016, enabled: false}
  - name: Reactive power L1
    address: 0x0018
    enabled: false
    <<: &reactive_power
      input_type: input
      data_type: float32
      precision: 0
      unit_of_measurement: var
      device_class: reactive_power
      state_class: measurement
  - {<<: *reactive_power, name: Reactive power L2, address: 0x001A, enabled: false}
  - {<<: *reactive_power, name: Reactive power L3, address: 0x001C, enabled: false}
  - name: Power factor L1
    address: 0x001E
    enabled: false
    <<: &power_factor
      input_type: input
      data_type: float32
      precision: 2
      device_class: power_factor
      state_class: measurement
  - {<<: *power_factor, name: Power factor L2, address: 0x0020, enabled: false}
  - {<<: *power_factor, name: Power factor L3, address: 0x0022, enabled: false}
  - name: Phase angle L1
    address: 0x0024
    enabled: false
    <<: &angle
      input_type: input
      data_type: float32
      precision: 1
      unit_of_measurement: °
      state_class: measurement
  - {<<: *angle, name: Phase angle L2, address: 0x0026, enabled: false}
  - {<<: *angle, name: Phase angle L3, address: 0x0028, enabled: false}
  - {<<: *voltage, name: Average voltage, address: 0x002A, enabled: false}
  - {<<: *current, name: Average current, address: 0x002E, enabled: false}
  - {<<: *current, name: Total current, address: 0x0030, enabled: false}
  - {<<: *power, name: Power, address: 0x0034}
  - {<<: *apparent_power, name: Apparent power, address: 0x0038, enabled: false}
  - {<<: *reactive_power, name: Reactive power, address: 0x003C, enabled: false}
  - {<<: *power_factor, name: Power factor, address: 0x003E, enabled: false}
  - {<<: *angle, name: Phase angle, address: 0x0042, enabled: false}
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
  - {<<: *power, name: Power demand, address: 0x0054, enabled: false}
  - {<<: *voltage, name: Voltage L1-L2, address: 0x00C8, enabled: false}
  - {<<: *voltage, name: Voltage L2-L3, address: 0x00CA, enabled: false}
  - {<<: *voltage, name: Voltage L3-L1, address: 0x00CC, enabled: false}
  - {<<: *voltage, name: Average line voltage, address: 0x00CE, enabled: false}
  - name: Voltage THD L1
    address: 0x00EA
    enabled: false
    <<: &distortion
      input_type: input
      data_type: float32
      precision: 1
      unit_of_measurement: "%"
      state_class: measurement
  - {<<: *distortion, name: Voltage THD L2, address: 0x00EC, enabled: false}
  - {<<: *distortion, name: Voltage THD L3, address: 0x00EE, enabled: false}
  - {<<: *distortion, name: Current THD L1, address: 0x00F0, enabled: false}
  - {<<: *distortion, name: Current THD L2, address: 0x00F2, enabled: false}
  - {<<: *distortion, name: Current THD L3, address: 0x00F4, enabled: false}
  - {<<: *distortion, name: Average voltage THD, address: 0x00F8, enabled: false}
  - {<<: *distortion, name: Average current THD, address: 0x00FA, enabled: false}
  - {<<: *energy, name: Total energy, address: 0x0156, enabled: false}
  - {<<: *energy, name: Imported energy L1, address: 0x015A, enabled: false}
  - {<<: *energy, name: Imported energy L2, address: 0x015C, enabled: false}
  - {<<: *energy, name: Imported energy L3, address: 0x015E, enabled: false}
  - {<<: *energy, name: Exported energy L1, address: 0x0160, enabled: false}
  - {<<: *energy, name: Exported energy L2, address: 0x0162, enabled: false}
  - {<<: *energy, name: Exported energy L3, address: 0x0164, enabled: false}
  - {<<: *energy, name: Total energy L1, address: 0x0166, enabled: false}
  - {<<: *energy, name: Total energy L2, address: 0x0168, enabled: false}
  - {<<: *energy, name: Total energy L3, address: 0x016A, enabled: false}
