"""One module for each family of figures, and one style."""
