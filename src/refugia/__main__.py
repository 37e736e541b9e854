"""`python -m refugia`."""

import os
import sys

if __name__ == "__main__":
    # Python puts the working folder first, where a user's random.py would replace the library's.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():
        del sys.path[0]
    from refugia.cli import main

    sys.exit(main())
