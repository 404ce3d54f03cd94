"""A pointwise function as a 3D LUT: baking and caching one for the fast path, and writing .cube and .clf files."""
