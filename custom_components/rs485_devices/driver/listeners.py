"""Lets entities and others subscribe to a driver's polls and events by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
import logging

_LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, eq=False)
class _Subscription[**P]:
    """One listener's subscription, which ends when it is called.

    A class, since a closure would take five times the memory.
    """

    peers: list[_Subscription[P]]
    listener: Callable[P, None]
    news_only: bool

    def __call__(self) -> None:
        if self in self.peers:
            self.peers.remove(self)


class Listeners[**P]:
    """Callbacks by topic, so that a reply updates only the entities that show it."""

    def __init__(self) -> None:
        """Initialize an empty set of listeners."""
        self._by_topic: dict[str, list[_Subscription[P]]] = {}
        self.on_new_topic: Callable[[], None] | None = None

    def __contains__(self, topic: str) -> bool:
        """Return whether anybody follows the topic."""
        return bool(self._by_topic.get(topic))

    def add(
        self, topic: str, listener: Callable[P, None], *, news_only: bool = False
    ) -> Callable[[], None]:
        """Subscribe to a topic, and return the function that unsubscribes."""
        peers = self._by_topic.setdefault(topic, [])
        peers.append(subscription := _Subscription(peers, listener, news_only))
        if len(peers) == 1 and self.on_new_topic is not None:
            self.on_new_topic()
        return subscription

    def notify(self, topic: str, /, *args: P.args, **kwargs: P.kwargs) -> None:
        """Call the topic's listeners; one that fails does not stop the others."""
        _call(topic, tuple(self._by_topic.get(topic, ())), *args, **kwargs)

    def notify_unchanged(
        self, topic: str, /, *args: P.args, **kwargs: P.kwargs
    ) -> None:
        """Report an unchanged reading to the listeners that are not `news_only`."""
        peers = self._by_topic.get(topic, ())
        _call(topic, [each for each in peers if not each.news_only], *args, **kwargs)


def _call[**P](
    topic: str, peers: Iterable[_Subscription[P]], /, *args: P.args, **kwargs: P.kwargs
) -> None:
    for subscription in peers:
        try:
            subscription.listener(*args, **kwargs)
        except Exception:
            _LOGGER.exception("Unexpected error in a listener to %s", topic)
