"""The version of hqme."""

__version__ = "0.2.0"
