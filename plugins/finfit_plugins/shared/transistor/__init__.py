"""Transistor curves and their physics."""
