"""Market-consistent values: the year step, in run-off, on risk-neutral scenarios."""
