"""The local basis: one hierarchy for each subdomain."""
