"""A study: files, what the user said about them, and results, kept in one file."""
