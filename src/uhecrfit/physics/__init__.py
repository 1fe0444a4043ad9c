"""Losses, deflection, exposure, horizon and simulation: arrays in, arrays out."""
