"""The integration's actions."""

from . import mcd, mck107, mk22, om121
from .action import Action

ACTIONS: tuple[Action, ...] = (
    *mcd.ACTIONS,
    *mck107.ACTIONS,
    *mk22.ACTIONS,
    *om121.ACTIONS,
)
