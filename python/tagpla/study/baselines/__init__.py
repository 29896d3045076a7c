"""The earlier schemes that the paper compares with."""
