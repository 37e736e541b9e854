"""Generated predator-prey models, each held against independent results (docs/validation.md)."""
