"""Heart-cycle segmentation: S1, systole, S2 and diastole."""
