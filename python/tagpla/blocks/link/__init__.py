"""The blocks of the radio link."""
