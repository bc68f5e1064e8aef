"""Learns how long replies take to come, as TCP does (RFC 6298)."""

GAIN = 0.125
"""The weight of each new sample in a smoothed delay."""


class RoundTrip:
    """The delay that a link adds to every reply, beyond the time on the wire."""

    def __init__(self, shortest: float, longest: float) -> None:
        """Keep the timeout between these bounds, starting at the lower one."""
        self._shortest, self.longest = shortest, longest
        self.usual = self.measured = self._variation = 0.0
        """The smoothed delay. `usual` includes guesses; `measured` only samples."""
        self._is_measured = False
        self.timeout = shortest
        """The timeout computed from the smoothed delay and its variation."""
        self.backed_off = 0.0
        """The timeout after back-off, or 0 if there is none; a sample resets it."""

    def back_off(self, waited: float) -> None:
        """Double the timeout after it has expired, in case the network is slow."""
        if waited >= self.longest:
            self.backed_off = 0.0  # No slowness explains it, so start again.
        elif waited >= self.timeout:
            self.backed_off = max(self.backed_off, min(2 * waited, self.longest))
            self._is_measured = False

    def note_sample(self, delay: float) -> None:
        """Update the estimate with the delay of a reply that cannot be a late one."""
        error = max(delay, 0.0) - self.usual
        self.usual += GAIN * error if self._is_measured else error
        if self._is_measured:
            self._variation += 2 * GAIN * (abs(error) - self._variation)
        self.measured = self.usual
        self._is_measured, self.backed_off = True, 0.0
        self._set_timeout()

    def note_guess(self, delay: float) -> None:
        """Raise the estimate to an unconfirmed delay, until the next sample."""
        if delay > self.usual:
            self.usual, self._is_measured = delay, False
            self._set_timeout()

    def _set_timeout(self) -> None:
        estimate = self.usual + max(self.usual, 4 * self._variation)
        self.timeout = min(max(estimate, self._shortest), self.longest)
