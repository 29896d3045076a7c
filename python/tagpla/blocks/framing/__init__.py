"""What the five blocks need between stock blocks: frame alignment, and nonces that are fresh."""
