has_headroom:
  fields:
    device_id:
      required: true
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
    power:
      required: true
      example: 2000
      selector:
        number:
          min: 0
          max: 100000
          mode: box
          unit_of_measurement: W
