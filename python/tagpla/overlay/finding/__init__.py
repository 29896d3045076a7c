"""Finds another modem's bursts in a stream of samples. `reception` is the way in."""
