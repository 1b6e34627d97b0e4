"""Where `blockel-paper` starts."""

import sys
from pathlib import Path

from study.build.bytecode import drop_stale

if __name__ == "__main__":
    drop_stale(Path(__file__).parents[1])

    from study.cli import main

    sys.exit(main())
