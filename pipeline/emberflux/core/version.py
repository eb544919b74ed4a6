"""The software's version."""

__version__ = "0.2.1"
