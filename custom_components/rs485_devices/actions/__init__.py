"""The integration's actions."""

from . import backup, communication, of_models, raw, stop
from .action import Action

ACTIONS: tuple[Action, ...] = (
    *backup.ACTIONS,
    *communication.ACTIONS,
    *of_models.ACTIONS,
    *raw.ACTIONS,
    *stop.ACTIONS,
)
