"""`python -m microslam_host` is `microslam`."""

import sys

from microslam_host.cli import main

sys.exit(main())
