"""How near each method gets to exact flows, and at what order."""
