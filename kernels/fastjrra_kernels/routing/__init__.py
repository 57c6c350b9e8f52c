"""Routes for fixed bandwidth and power: the paper's MF-FW and LR-PDIPM."""
