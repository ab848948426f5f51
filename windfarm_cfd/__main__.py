"""`python -m windfarm_cfd`."""

import sys

from windfarm_cfd.cli import main

sys.exit(main())
