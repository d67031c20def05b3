"""The business plan: figures by year that take the place of the rules, and their limits."""
