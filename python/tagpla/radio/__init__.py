"""Recordings and radios."""
