from labcal.operations.cli import main

raise SystemExit(main())
