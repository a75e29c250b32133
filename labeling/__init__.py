"""Labeling schemes: numbers that answer "is x below y?" without a search."""
