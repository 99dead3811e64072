"""Errors, units, declarations and the names of quantities."""
