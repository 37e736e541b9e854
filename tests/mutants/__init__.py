"""The mutation test of the ledgers: see docs/mutation.md."""
