"""The mapped plane, shared by `Relaxation` and `Newton`."""
