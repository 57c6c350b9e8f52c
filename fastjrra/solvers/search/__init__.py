"""`bcd-search`: routes and resources together, by local search."""
