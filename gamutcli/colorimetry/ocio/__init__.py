"""A colour space of an OpenColorIO config, as a gamut and a transfer. The library loads when a config is opened."""
