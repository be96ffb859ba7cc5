"""Partial pooling: a random-effects model of every cell, fitted and solved at scale."""
