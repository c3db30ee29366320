"""Todorov's figures and numerical experiments, done again."""
