"""What was found: values, flags, results, and their tables, records and plots."""
