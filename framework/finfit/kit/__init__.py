"""For the authors of plugins: a scaffold, and the conformance checks."""
