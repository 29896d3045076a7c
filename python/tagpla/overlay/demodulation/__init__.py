"""Bob's own reading of a host's symbols, by which he cancels them. Nothing here sees a key."""
