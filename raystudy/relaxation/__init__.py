"""From a polynomial problem to an SDP, and back to its minimisers."""
