"""Folds, bootstraps and replays of a matrix."""
