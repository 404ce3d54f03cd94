"""The plan of a conversion, its stages, the frame loop and the sinks."""
