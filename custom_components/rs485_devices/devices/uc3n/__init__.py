"""Leetern UC-3N four-channel lubrication controller."""

from .driver import Uc3n

__all__ = ["Uc3n"]
