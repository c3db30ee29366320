"""Levi-Civita's method on the half disc: a section at incidence, with two free lines."""
