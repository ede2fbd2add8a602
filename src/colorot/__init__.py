"""Interpolate between colour images by dynamic optimal transport."""
