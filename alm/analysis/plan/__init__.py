"""The accounts of a business plan, on one path of markets."""
