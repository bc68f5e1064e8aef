"""Callbacks by topic."""

from collections.abc import Callable
import logging

_LOGGER = logging.getLogger(__name__)


class Listeners[**P]:
    """Calls only those who follow a topic."""

    def __init__(self) -> None:
        """Start with nobody listening."""
        self._by_topic: dict[str, tuple[Callable[P, None], ...]] = {}
        self.on_new_topic: Callable[[], None] | None = None

    def __contains__(self, topic: str) -> bool:
        """Return whether anybody follows the topic."""
        return bool(self._by_topic.get(topic))

    def add(self, topic: str, listener: Callable[P, None]) -> Callable[[], None]:
        """Follow a topic, and return the way to stop."""
        if topic not in self and self.on_new_topic is not None:
            self.on_new_topic()
        self._by_topic[topic] = (*self._by_topic.get(topic, ()), listener)

        def remove() -> None:
            self._by_topic[topic] = tuple(
                other for other in self._by_topic[topic] if other is not listener
            )

        return remove

    def notify(self, topic: str, /, *args: P.args, **kwargs: P.kwargs) -> None:
        """Call the topic's listeners; one that fails does not stop the others."""
        for listener in self._by_topic.get(topic, ()):
            try:
                listener(*args, **kwargs)
            except Exception:
                _LOGGER.exception("Unexpected error in a listener to %s", topic)
