"""Danfoss MCD 201, 202 and 3000 soft starters."""

from .driver import Mcd

__all__ = ["Mcd"]
