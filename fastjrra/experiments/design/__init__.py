"""What to run: a spec, its networks and its runs."""
