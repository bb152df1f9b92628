"""The same as `mlcr evaluate`."""

import sys

from mlcr.commands import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
