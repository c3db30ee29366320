"""The release's number, which stored files and the identity of a sweep record."""

__version__ = "0.1.0"
