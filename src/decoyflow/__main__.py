"""`python -m decoyflow`."""

from decoyflow.cli import main

raise SystemExit(main())
