"""Carrying a company to a later date, as expected, and stating it anew as assumptions."""
