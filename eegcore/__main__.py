"""`python -m eegcore` is the `eegcore` command."""

import sys

from eegcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
