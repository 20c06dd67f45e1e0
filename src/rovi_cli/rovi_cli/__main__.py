import sys

from rovi_cli.main import main

sys.exit(main())
