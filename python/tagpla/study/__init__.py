"""Monte Carlo experiments and the demonstration."""
