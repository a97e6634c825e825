"""Solving an SDP whose units are unknown, as those of an SDPA file are."""
