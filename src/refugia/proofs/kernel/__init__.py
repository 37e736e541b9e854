"""The kernel, which alone can make a `Proof`. docs/proofs.md says in which order to read it."""
