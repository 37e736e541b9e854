"""From a claim to the one closed statement that is proved of it. `verify` trusts all of this."""
