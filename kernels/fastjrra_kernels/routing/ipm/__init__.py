"""LR-PDIPM, the paper's Algorithm 2."""
