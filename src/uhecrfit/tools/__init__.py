"""The tools beside the fit. Each keeps its numerics, figures and words in one folder."""
