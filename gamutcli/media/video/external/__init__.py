"""Encoding by an external ffmpeg, in place of the libraries in this process."""
