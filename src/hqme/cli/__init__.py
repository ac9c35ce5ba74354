"""The `hqme` command."""
