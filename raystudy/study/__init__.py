"""Study files and their sweeps."""
