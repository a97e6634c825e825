"""Bounds under limits on stresses and displacements, which need compatible strains as well as forces in equilibrium."""
