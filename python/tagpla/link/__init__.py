"""The radio link: frame format, coding, synchronisation, protocols and their state."""
