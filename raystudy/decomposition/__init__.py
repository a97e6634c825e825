"""Arrow decomposition: interface variables, projection and elimination."""
