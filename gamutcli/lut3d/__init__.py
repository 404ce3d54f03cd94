"""Writing a mapping as a LUT file for other programs."""
