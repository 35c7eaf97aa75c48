from lshaped.cli import main

raise SystemExit(main())
