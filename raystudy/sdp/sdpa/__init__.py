"""SDPA sparse files (`.dat-s`), which state  min cᵀy  s.t.  Σ y_i F_i − F₀ ⪰ 0: their F₀ is minus ours."""

from raystudy.sdp.sdpa.reader import read_sdpa
from raystudy.sdp.sdpa.writer import write_sdpa

__all__ = ["read_sdpa", "write_sdpa"]
