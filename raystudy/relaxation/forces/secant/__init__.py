"""The secant relaxation: a second-order cone program whose feasible set holds the Lagrangian's minimiser.

    variables   the areas x, each mode's energy z, and its forces s under each priced loading
    subject to  equilibrium,   ‖s‖² ≤ z·(the secant of k over the box),   stationarity,   w·x + Σz ≤ the cut-off

Forces that statics fixes are taken out of s. Their energy is convex in the area, and is kept exactly.
"""
