"""`python -m jhelm`."""

import sys

from jhelm.cli import main

sys.exit(main())
