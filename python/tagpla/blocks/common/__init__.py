"""What the blocks share: base classes, ports and messages."""
