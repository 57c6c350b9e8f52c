"""The stages of `bcd-search`: cycles of sweeps and regions, and chains of annealing."""
