"""Frames: elements, loads, analysis, local design and partitions."""
