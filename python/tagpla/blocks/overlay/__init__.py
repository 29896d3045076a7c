"""The blocks that put a tag on another modem's waveform, and test for it."""
