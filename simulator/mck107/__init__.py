"""Novatek MCK-107: a pump controller with its tank and well."""

from .controller import Mck107

__all__ = ["Mck107"]
