"""The only code that depends on GNU Radio's internals or on its version.

Each module says what it assumes, and what happens where that does not hold.
"""
