blueprint:
  name: Notify on a device's fault
  description: >-
    Tells you when a device on an RS-485 bus reports a problem, or an OM-121 trips
    or locks out. A fault that stood before Home Assistant started is not repeated.
    One that keeps coming back is told the first, 10th, 100th and 1000th time.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    devices:
      name: Devices
      description: Leave it empty for all, including those that you add later.
      default: []
      selector:
        device:
          multiple: true
          filter:
            - integration: rs485_devices
    notify:
      name: Notification
      description: The variables title and message hold the device's name and its fault.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

mode: queued
max: 50

triggers:
  - trigger: rs485_devices.problem
    id: problem
  - trigger: rs485_devices.tripped
    id: Tripped
  - trigger: rs485_devices.locked_out
    id: Locked out

variables:
  devices: !input devices
  title: "{{ trigger.name }}"
  message: >-
    {% if trigger.id == 'problem' %}{{ trigger.problems | join(', ') }}
    {%- else %}{{ trigger.id }}: {{ trigger.cause | replace('_', ' ') }}{% endif %}
    {{- ' (%d times)' % trigger.count if trigger.count > 1 else '' }}

conditions:
  - "{{ not devices or trigger.device_id in devices }}"
  - "{{ trigger.count in (1, 10, 100, 1000) }}"

actions: !input notify
