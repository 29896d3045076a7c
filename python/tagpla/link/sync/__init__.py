"""From samples at two a symbol to clean symbols, in stages that each take a batch of bursts.

No stage sees the key or the tag. That is what keeps the angle test's bound true on the air.
Frequencies here are in cycles a symbol, and delays in symbols.
"""
