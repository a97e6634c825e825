"""Polynomials, polynomial matrices and bases."""
