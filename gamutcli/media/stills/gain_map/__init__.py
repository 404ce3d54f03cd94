"""A photo's gain map: the three kinds of its metadata, its place in a JPEG, and the rendition that it leads to."""
