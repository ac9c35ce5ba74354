"""`python -m hqme` is the `hqme` command."""

from hqme.cli.main import main

raise SystemExit(main())
