"""The liquidity plan: the yearly projection's cash, month by month."""
