"""Novatek MCK-107 pump controller."""

from .driver import Mck107

__all__ = ["Mck107"]
