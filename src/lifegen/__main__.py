import sys

from lifegen.cli import main

sys.exit(main())
