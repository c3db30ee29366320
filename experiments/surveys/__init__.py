"""Many seeded or real cases: how often a solve fails, and whether its error bars hold."""
