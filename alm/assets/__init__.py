"""Holdings: bond ladders, equity and property, and the portfolio that they make up."""
