"""A run: the loop over years and blocks, with valuation, checks and recording."""
