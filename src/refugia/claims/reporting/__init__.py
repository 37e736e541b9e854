"""The replication report, in Markdown, from the `claims.json` files of an output folder."""

from refugia.claims.reporting.overview import pages, report, tally

__all__ = ["pages", "report", "tally"]
