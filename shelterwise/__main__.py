from shelterwise.cli import main

raise SystemExit(main())
