"""The memory that this machine has free, and how messages state an amount of it."""

import psutil


def free_bytes() -> float:
    return float(psutil.virtual_memory().available)


def gibibytes(size: float) -> str:
    return f"{size / 2**30:.3g} GiB"


def shortage(needed: float, free: float) -> str:
    """To follow "needs"."""
    return f"about {gibibytes(needed)} of memory, and {gibibytes(free)} are free"
