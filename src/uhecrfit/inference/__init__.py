"""Likelihood tables, priors, samplers, diagnostics, associations and evidence."""
