"""`python -m blockel` is the `blockel` command."""

import sys

from blockel.cli import main

if __name__ == "__main__":
    sys.exit(main())
