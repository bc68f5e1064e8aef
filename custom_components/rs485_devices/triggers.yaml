about_to_trip:
  fields:
    device_id:
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
          multiple: true

tripped:
  fields:
    device_id:
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
          multiple: true

restored:
  fields:
    device_id:
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
          multiple: true

locked_out:
  fields:
    device_id:
      selector:
        device:
          filter:
            - integration: rs485_devices
              model: OM-121
          multiple: true

problem:
  fields:
    device_id:
      selector:
        device:
          filter:
            - integration: rs485_devices
          multiple: true
