"""The physics that several methods share."""
