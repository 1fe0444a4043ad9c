"""`python -m uhecrfit`."""

from uhecrfit.cli import main

raise SystemExit(main())
