read_parameter:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_devices
          model: MCD 3000
    parameter:
      required: true
      example: 3
      selector:
        number:
          min: 1
          max: 53
          mode: box
write_parameter:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_devices
          model: MCD 3000
    parameter:
      required: true
      example: 3
      selector:
        number:
          min: 1
          max: 53
          mode: box
    value:
      required: true
      example: 350
      selector:
        number:
          min: 0
          max: 65535
          mode: box

get_fault_log:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: MCK-107

capture_waveform:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            integration: rs485_devices
            manufacturer: Vibrobit
