"""LR-PDIPM, the paper's Algorithm 2, and its sparse factorizations."""
