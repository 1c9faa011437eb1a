from planlib.cli import main

raise SystemExit(main())
