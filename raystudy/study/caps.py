"""Limits on the size of a study. Each is checked before anything of its size is built."""

MAX_FILE_BYTES = 2**20
MAX_NODES = 5000
MAX_ELEMENTS = 5000
MAX_DIVISIONS = 1000
MAX_LOAD_CASES = 200
MAX_LOAD_POINTS = 5000
MAX_LIMITS = 200
MAX_CHOICES = 1000
MAX_ORDER = 10
MAX_CASES = 1_000_000
MAX_AXES = 24  # NumPy indexes at most 32 dimensions at once, and the cube adds its own
MAX_MAGNITUDE = 1e30  # products of a few such numbers, or of their inverses, still fit a float
