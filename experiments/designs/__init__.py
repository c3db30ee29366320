"""Gradient studies, and shapes that are designed by them."""
