"""Stress, liquidity, compare and explain."""
