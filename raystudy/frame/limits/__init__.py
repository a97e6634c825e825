"""Sizing under limits on stress, movement, buckling and vibration, and from catalogues."""
