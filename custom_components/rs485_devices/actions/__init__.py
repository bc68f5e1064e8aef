"""The integration's actions."""

from .action import Action

ACTIONS: tuple[Action, ...] = (
)
