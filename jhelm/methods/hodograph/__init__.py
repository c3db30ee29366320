"""Levi-Civita's method. It shares no discretisation with the finite-difference methods."""
