from experiments.compare.command import main

raise SystemExit(main())
