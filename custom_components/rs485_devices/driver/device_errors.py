"""Errors about what a device did or would not do, as opposed to errors of the link."""


class DeviceError(Exception):
    """A device did not do as asked; the key is that of the translated message."""

    def __init__(self, key: str, **details: object) -> None:
        """Keep the details for the message's placeholders."""
        self.key = key
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(key.replace("_", " "))


class NotAllowedError(DeviceError):
    """The request itself is wrong, or the device's state forbids it."""


class WrongModelError(DeviceError):
    """The unit answers, but not as this model does."""

    def __init__(self) -> None:
        """Use the one message for all models."""
        super().__init__("wrong_model")


class OfflineError(DeviceError):
    """The unit does not answer, so nothing is sent to it."""

    def __init__(self) -> None:
        """Use the one message for all models."""
        super().__init__("offline")


class PasswordError(DeviceError):
    """The device takes no writes without the right password."""

    def __init__(self) -> None:
        """Use the one message for a missing and a wrong password."""
        super().__init__("wrong_password")


class OutcomeUnknownError(DeviceError):
    """A command may have been carried out, and no read has shown whether it was."""


class WithdrawnError(DeviceError):
    """A start command was cancelled, and cannot take effect later."""
