"""``python -m colorot``."""

import sys

from colorot._cli import main

if __name__ == "__main__":
    sys.exit(main())
