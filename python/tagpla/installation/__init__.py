"""This computer: what is installed on it, and making GNU Radio Companion see the module."""
