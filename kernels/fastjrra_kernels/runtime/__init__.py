"""Compiling, caching, threads and machine-level arithmetic. Nothing here knows of networks."""
