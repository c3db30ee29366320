"""The velocity inside the fluid, from the curves that bound it. It knows no method."""
