"""`python -m msys` is the `msys` command."""

import sys

from msys.cli import main

sys.exit(main())
