"""Bandwidth and power for fixed routes."""
