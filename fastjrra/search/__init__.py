"""The two stages of `bcd-search`: sweeps for large problems, and chains of annealing."""
