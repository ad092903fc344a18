"""Lets `python -m trussnet` run the same command as `trussnet`."""

import sys

from trussnet.cli import main

sys.exit(main())
