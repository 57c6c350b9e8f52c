"""The local search of `bcd-search`."""
