"""Verifies a solution from any source, with none of the solvers' arithmetic."""
