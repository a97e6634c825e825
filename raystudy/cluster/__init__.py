"""Sweeps on Ray. Nothing else imports Ray."""
