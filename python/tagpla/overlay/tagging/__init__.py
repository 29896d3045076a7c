"""Alice's side of the overlay: her nonces, her checks on the modem's output, and the tagger."""
