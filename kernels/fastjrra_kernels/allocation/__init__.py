"""Bandwidth and power for fixed routes: the exact Newton method, and the paper's PDA."""
