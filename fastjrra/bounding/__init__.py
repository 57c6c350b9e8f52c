"""The parts of the lower bound: see docs/bound.md."""
