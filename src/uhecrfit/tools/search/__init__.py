"""The likelihood-ratio search for a catalogue's pattern in the arrival directions."""
