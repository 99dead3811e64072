"""Evaluating a Model with no data: curves, figures against parameters, targets and spread."""
