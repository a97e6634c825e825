"""Polynomial optimisation with matrix inequalities, for any problem: the modelling API over the frames' engine."""

from raystudy.library.constraints import arrow, psd
from raystudy.library.expressions import variables
from raystudy.library.solve import minimize

__all__ = ["arrow", "minimize", "psd", "variables"]
