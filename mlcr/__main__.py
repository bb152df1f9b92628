import sys

from mlcr.commands import main

sys.exit(main())
