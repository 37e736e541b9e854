"""The mutation test of the ledgers: see docs/validation.md."""
