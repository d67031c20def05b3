"""Strategies side by side on common random numbers, and the search for the best of them."""
