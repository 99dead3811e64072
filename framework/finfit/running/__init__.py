"""Runs methods over sweeps and files."""
