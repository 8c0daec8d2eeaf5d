"""Noise and blur."""
