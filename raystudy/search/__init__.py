"""Branch and bound over any relaxation. It knows no frames."""
