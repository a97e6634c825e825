"""Sweeps on Ray: the only part of the package that imports it."""

import os

# Read when Ray is imported. Under `uv run`, each worker would otherwise rebuild the environment.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
