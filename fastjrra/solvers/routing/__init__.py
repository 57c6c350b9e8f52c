"""Routes for fixed bandwidth and power."""
