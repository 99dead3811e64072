"""The one fitting engine."""
