"""The dynamic pressure p2, which keeps the flow free of divergence (M-SYS section 2.5.2)."""
