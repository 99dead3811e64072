"""The pages. They hold layout only."""
