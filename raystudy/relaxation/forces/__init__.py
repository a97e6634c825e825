"""Bounds in the mode forces, on a Lagrangian in which weight and compliance each have a price."""
