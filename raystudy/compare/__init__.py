"""Partition strategies, run side by side and ranked."""
