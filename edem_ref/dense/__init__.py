"""Level 2: one explicit bit matrix for each map in the paper. This is the oracle."""
