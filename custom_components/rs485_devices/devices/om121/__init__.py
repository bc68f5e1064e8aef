"""Novatek OM-121 meter and power limiter."""

from .driver import Om121

__all__ = ["Om121"]
