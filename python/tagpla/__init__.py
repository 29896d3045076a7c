"""Tag-based physical-layer authentication for GNU Radio."""
