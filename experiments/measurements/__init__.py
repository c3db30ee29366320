"""jhelm beside published measurements. Nothing is fitted to them."""
