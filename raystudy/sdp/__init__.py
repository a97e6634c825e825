"""The SDP in Kronecker form, its solvers and its files."""
