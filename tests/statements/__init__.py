"""Generated statements whose truth is known by construction: see docs/validation.md."""
