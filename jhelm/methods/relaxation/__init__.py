"""Todorov's algorithm: splitting for the stream function, relaxation for the free line."""
