"""Key files, key rings and stored state."""
