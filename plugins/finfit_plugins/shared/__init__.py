"""What several methods use, by subject. It imports no method."""
