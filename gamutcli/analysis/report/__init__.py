"""What `info`, `check` and `compare` measure and draw."""
