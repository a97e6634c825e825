"""Plane frames: elements, loads, analysis, local design and partitions."""
