# A device class here is that of the "Unit address" sensor; see actions/targets.py.
read_parameter:
  target: &mcd_3000
    primary_entities_only: false
    entity:
      domain: sensor
      device_class: rs485_mcd_3000
  fields:
    parameter:
      required: true
      example: 3
      selector:
        number:
          min: 1
          max: 60
          mode: box

write_parameter:
  target: *mcd_3000
  fields:
    parameter:
      required: true
      example: 3
      selector:
        number:
          min: 1
          max: 60
          mode: box
    value:
      required: true
      example: 350
      selector:
        number:
          min: 0
          max: 65535
          mode: box

stop:
  target:
    primary_entities_only: false
    entity:
      domain: sensor
      device_class:
        - rs485_mcd
        - rs485_mcd_3000
        - rs485_mck107
        - rs485_uc3n

leave_off:
  fields:
    entity_id:
      required: true
      example: switch.heater
      selector:
        entity:
          multiple: true

get_fault_log:
  target:
    primary_entities_only: false
    entity:
      domain: sensor
      device_class: rs485_mck107

capture_waveform:
  target:
    primary_entities_only: false
    entity:
      domain: sensor
      device_class: rs485_mk22

set_power_limit:
  target: &meters
    primary_entities_only: false
    entity:
      domain: sensor
      device_class: rs485_om121
  fields:
    limit:
      example: 4000
      selector:
        number:
          min: 1
          max: 14000
          mode: box
    kind:
      default: active
      selector:
        select:
          translation_key: power_kind
          options:
            - active
            - apparent
            - reactive
    current:
      selector:
        number:
          min: 1
          max: 100
          step: 0.1
          mode: box
          unit_of_measurement: A
    name:
      example: generator
      selector:
        text:
    duration:
      selector:
        duration:
          enable_day: true
    trip_delay:
      selector:
        number:
          min: 0
          max: 900
          mode: box
          unit_of_measurement: s
    reclose_delay:
      selector:
        number:
          min: 0
          max: 36000
          mode: box
          unit_of_measurement: s

clear_power_limit:
  target: *meters
  fields:
    name:
      example: generator
      selector:
        text:

export_settings:
  target: &with_settings
    primary_entities_only: false
    entity:
      domain: sensor
      device_class:
        - rs485_om121
        - rs485_mck107
        - rs485_uc3n
        - rs485_mcd
        - rs485_mcd_3000
        - rs485_mk22
        - rs485_profile

import_settings:
  target: *with_settings
  fields:
    backup:
      required: true
      selector:
        text:
          multiline: true
    dry_run:
      selector:
        constant:
          value: true
          label: ''
    include_unnamed:
      selector:
        constant:
          value: true
          label: ''

read_registers:
  target: &units
    primary_entities_only: false
    entity:
      domain: sensor
      device_class:
        - rs485_om121
        - rs485_mck107
        - rs485_uc3n
        - rs485_mcd
        - rs485_mcd_3000
        - rs485_mk22
        - rs485_profile
  fields:
    address:
      required: true
      example: '0x0110'
      selector:
        text: null
    count:
      default: 1
      selector:
        number:
          min: 1
          max: 125
          mode: box
    register_type:
      default: holding
      selector:
        select:
          translation_key: register_type
          options:
            - holding
            - input

write_registers:
  target: *units
  fields:
    address:
      required: true
      example: '0x0110'
      selector:
        text: null
    values:
      required: true
      example: '[1, 2]'
      selector:
        text:
          multiple: true
    function_16:
      selector:
        constant:
          value: true
          label: ''

read_coils:
  target: *units
  fields:
    address:
      required: true
      example: '0'
      selector:
        text: null
    count:
      default: 1
      selector:
        number:
          min: 1
          max: 2000
          mode: box
    discrete_inputs:
      selector:
        constant:
          value: true
          label: ''

write_coils:
  target: *units
  fields:
    address:
      required: true
      example: '0'
      selector:
        text: null
    values:
      required: true
      example: '[true, false]'
      selector:
        text:
          multiple: true
    function_15:
      selector:
        constant:
          value: true
          label: ''

set_communication:
  target:
    primary_entities_only: false
    entity:
      domain: sensor
      device_class:
        - rs485_om121
        - rs485_mck107
        - rs485_uc3n
        - rs485_mcd
        - rs485_mcd_3000
        - rs485_mk22
  fields:
    unit_id:
      example: 5
      selector:
        number:
          min: 1
          max: 247
          mode: box
    baudrate:
      selector:
        number:
          min: 300
          max: 230400
          mode: box
    parity:
      selector:
        select:
          translation_key: parity
          options:
            - none
            - even
            - odd
    stopbits:
      selector:
        number:
          min: 1
          max: 2
          mode: box
    protocol:
      selector:
        select:
          translation_key: protocol
          options:
            - rtu
            - ascii
            - vibrobit_rtu
    split_bus:
      selector:
        constant:
          value: true
          label: ''

reload_profiles:
