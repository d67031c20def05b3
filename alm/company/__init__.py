"""The company's state and its year: cash, accounts, profit sharing and management rules."""
