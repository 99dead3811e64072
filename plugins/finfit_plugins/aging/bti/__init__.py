"""Bias temperature instability: power laws in time and voltage, recovery, and pulsed stress."""
