"""When a holder who weighs the contract's value leaves it.

Each solver takes plain numbers, and returns the value and the decision rule on its grid.
"""
