"""Many files in one run: finding them, pairing them with outputs, and running them here or on a farm."""
