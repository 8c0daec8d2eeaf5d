"""Checks of the assumptions."""
