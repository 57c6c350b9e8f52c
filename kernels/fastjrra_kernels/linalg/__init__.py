"""Factorizations, and the ordering that keeps them sparse."""
