"""The result cube."""
