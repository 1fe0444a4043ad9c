"""Readers of users' own event lists and catalogues. docs/inputs.md is their manual."""
