"""Keys, tags, schemes and channels, as functions of batches of frames."""
