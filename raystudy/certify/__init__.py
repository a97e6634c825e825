"""One case: from a frame to a design and proven bounds."""
