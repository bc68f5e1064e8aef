"""Learns how long replies take to come, as TCP does (RFC 6298)."""

GAIN = 0.125
"""The weight of each new sample in a smoothed delay."""


class RoundTrip:
    """The delay that a link adds to every reply, beyond the time on the wire."""

    def __init__(self, shortest: float, longest: float) -> None:
        """Keep the timeout between these bounds, starting at the lower one."""
        self._shortest, self.longest = shortest, longest
        self.usual = self.measured = self._variation = 0.0
        """The smoothed delay; `measured` is the same without any guess."""
        self._is_measured = False
        self.timeout = shortest
        """The wait that nearly every reply has come within."""
        self.backed_off = 0.0
        """The longer wait that misses have called for since the last sure sample."""

    def back_off(self, waited: float) -> None:
        """After a wait in vain, double it, in case the network has turned slow."""
        if waited >= self.longest:
            self.backed_off = 0.0  # No slowness explains it, so start again.
        elif waited >= self.timeout:
            self.backed_off = max(self.backed_off, min(2 * waited, self.longest))
            self._is_measured = False

    def note_sample(self, delay: float) -> None:
        """Take the delay of a reply that surely was its request's own."""
        error = max(delay, 0.0) - self.usual
        self.usual += GAIN * error if self._is_measured else error
        if self._is_measured:
            self._variation += 2 * GAIN * (abs(error) - self._variation)
        self.measured = self.usual
        self._is_measured, self.backed_off = True, 0.0
        self._set_timeout()

    def note_guess(self, delay: float) -> None:
        """Allow for a delay that the link may have, until a sample replaces it."""
        if delay > self.usual:
            self.usual, self._is_measured = delay, False
            self._set_timeout()

    def _set_timeout(self) -> None:
        estimate = self.usual + max(self.usual, 4 * self._variation)
        self.timeout = min(max(estimate, self._shortest), self.longest)
