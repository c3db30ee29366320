"""The inputs and results, each declared once, and how they are printed."""
