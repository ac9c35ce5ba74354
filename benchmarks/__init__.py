"""Measurements of speed, memory and error estimates. They print, and no test times anything."""
