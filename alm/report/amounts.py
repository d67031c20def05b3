"""Showing amounts at a size that people can read."""

import math


def readable_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide amounts by, and what to call the result."""
    return (1e6, f"millions of {unit}") if largest >= 1e7 else (1.0, unit)


def decimals(largest: float, digits: int = 3) -> int:
    """Enough for the largest amount to show so many digits."""
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 6) if largest > 0 else 0
