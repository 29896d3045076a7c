"""The results figures."""
