"""Decides timeouts, retries, reconnects and which replies to believe, without I/O."""
