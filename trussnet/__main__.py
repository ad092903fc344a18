import sys

from trussnet.cli import main

sys.exit(main())
