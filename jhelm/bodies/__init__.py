"""Bodies: the upper half of a shape that is symmetric about y = 0."""
