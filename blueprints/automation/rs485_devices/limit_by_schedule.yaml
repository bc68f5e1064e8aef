blueprint:
  name: Power limit by schedule or tariff
  description: >-
    Holds an OM-121 to a power limit while a schedule is on or a tariff applies,
    and puts its standing settings back afterwards.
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
      name: Schedule or tariff
      description: A schedule, a calendar, or any entity whose state names the tariff.
      selector:
        entity:
    active_state:
      name: State
      description: The limit applies in this state, such as "on" or "peak".
      default: "on"
      selector:
        text:
    limit:
      name: Limit
      selector:
        number:
          min: 1
          max: 14000
          mode: box
          unit_of_measurement: W
    only_if:
      name: Only if
      description: >-
        The meter is left alone unless this holds. Use it to give way to another
        automation's limit, such as a generator's.
      default: []
      selector:
        condition:

mode: queued
max_exceeded: silent

variables:
  source: !input source
  active_state: !input active_state

triggers:
  - trigger: state
    entity_id: !input source
    not_to: [unknown, unavailable]
  - trigger: homeassistant
    event: start
  # Catches up when the meter was off at the change. An equal limit is not written.
  - trigger: time_pattern
    minutes: /1
    id: renew

conditions:
  - "{{ has_value(source) }}"
  - and: !input only_if

actions:
  - choose:
      - conditions: "{{ states(source) | lower == active_state | string | trim | lower }}"
        sequence:
          - action: rs485_devices.set_power_limit
            data:
              device_id: !input meter
              limit: !input limit
      - conditions: "{{ trigger.id | default('') != 'renew' }}"
        sequence:
          - action: rs485_devices.clear_power_limit
            data:
              device_id: !input meter
