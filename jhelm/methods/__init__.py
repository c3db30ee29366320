"""The ways to turn a problem into a flow. No method imports another."""
