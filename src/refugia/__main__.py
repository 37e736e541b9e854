"""`python -m refugia`."""

import sys

from refugia.cli import main

if __name__ == "__main__":
    sys.exit(main())
