"""The Vibrobit MK22, a four-channel turbine monitor."""

from .driver import Mk22

__all__ = ["Mk22"]
