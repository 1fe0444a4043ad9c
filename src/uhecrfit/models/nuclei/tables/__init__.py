"""The numerics behind the rows of the likelihood: sums over nuclei and sources, and bases."""
