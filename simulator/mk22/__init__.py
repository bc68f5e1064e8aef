"""A simulated Vibrobit MK22."""

from .module import Mk22

__all__ = ["Mk22"]
