"""The parts of the Explore page. Each works from a Model's declarations alone."""
