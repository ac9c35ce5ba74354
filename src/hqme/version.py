"""The version of hqme."""

__version__ = "0.1.0"
