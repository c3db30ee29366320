"""Shapes: by formula, through a user's points, and as the sampled curve that a method sees."""
