"""The numerical tools that the methods share. Nothing here knows of flows."""
