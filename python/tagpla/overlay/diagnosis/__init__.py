"""Explains why a verifier accepted nothing. Nothing that it finds is ever accepted."""
