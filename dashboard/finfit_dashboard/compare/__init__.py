"""Results of many devices as one table, and its figures."""
