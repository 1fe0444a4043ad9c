"""Bayesian fits of ultra-high-energy cosmic rays to catalogues of candidate sources."""
