"""A symmetric body's cavity or wake, mapped onto a quarter of a disc."""
