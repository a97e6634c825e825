"""Measurements, each against a peer in the same run. Start them with `python -m benchmarks`."""
