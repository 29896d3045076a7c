"""Bob's side of the overlay: the search for the sender, the payloads' trials, and verdicts."""
