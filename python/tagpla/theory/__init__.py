"""Closed forms: thresholds and detection probabilities."""
