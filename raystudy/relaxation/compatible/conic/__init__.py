"""Convex programs on a box, with linear rows and curves v²/w ≤ q, and bounds that hold however a solve ends."""
