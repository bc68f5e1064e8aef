blueprint:
  name: Lower power limit on a generator or battery
  description: >-
    Holds an OM-121 to what the backup supply can give, and puts its standing
    settings back once the grid has returned for a while.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    meter:
      name: Meter
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
    source:
      name: On backup power
      description: An entity that is on while the generator or battery supplies the house.
      selector:
        entity:
          filter:
            - domain: [binary_sensor, input_boolean, switch]
    limit:
      name: Limit
      selector:
        number:
          min: 1
          max: 14000
          mode: box
          unit_of_measurement: W or VA
    kind:
      name: Kind
      description: Generators and inverters are often rated in VA.
      default: active
      selector:
        select:
          options:
            - { value: active, label: Active power (W) }
            - { value: apparent, label: Apparent power (VA) }
    return_delay:
      name: Wait after the grid returns
      default: { seconds: 30 }
      selector:
        duration:

mode: queued
max_exceeded: silent

triggers:
  - trigger: state
    entity_id: !input source
    to: "on"
  - trigger: state
    entity_id: !input source
    to: "off"
    for: !input return_delay
    id: grid
  - trigger: homeassistant
    event: start
    id: grid
  # The changeover may restart the meter, so the first call can find it off.
  - trigger: time_pattern
    seconds: /10

conditions:
  - or:
      - condition: trigger
        id: grid
      - condition: state
        entity_id: !input source
        state: "on"

actions:
  - choose:
      - conditions:
          - condition: state
            entity_id: !input source
            state: "on"
        sequence:
          - action: rs485_devices.set_power_limit
            data:
              device_id: !input meter
              limit: !input limit
              kind: !input kind
      - conditions:
          - condition: state
            entity_id: !input source
            state: "off"
        sequence:
          - action: rs485_devices.clear_power_limit
            data:
              device_id: !input meter
