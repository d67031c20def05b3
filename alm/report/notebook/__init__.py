"""Results as formatted tables, for notebooks."""
