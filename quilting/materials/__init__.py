"""A material: the maps of one surface, which are quilted with one layout."""
