"""How code runs: on NumPy or compiled, on which device, in what precision, and from which cache."""
