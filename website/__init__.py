"""The static site: `make site` builds it into build/site."""
