"""Results against each other: summary, screening, limits, lots and models."""
