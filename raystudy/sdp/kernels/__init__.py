"""The solver's compiled loops. They release the GIL, and are cached on disk."""
