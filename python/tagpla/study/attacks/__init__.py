"""Eve against the whole link, in simulation."""
