"""Capacitor curves and their physics."""
