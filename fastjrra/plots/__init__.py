"""Pictures of solutions and of studies. They use matplotlib, but never pyplot."""
