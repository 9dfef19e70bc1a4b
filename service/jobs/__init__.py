"""The analyses, and the ledger that says which are due."""
