import sys

from gridclear_service.cli.main import main

sys.exit(main())
