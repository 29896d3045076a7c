"""Whole transmitters, receivers and demonstrations, and diagnosis."""
