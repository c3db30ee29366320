"""A partial cavity on a foil, closed by an end plate."""
