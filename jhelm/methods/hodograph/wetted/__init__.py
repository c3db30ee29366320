"""Flows that close up behind a foil, on the outside of the unit circle: and so the wetted flow."""
