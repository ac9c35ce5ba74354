"""Exponentials, driven steps and linear solves of any generator."""
