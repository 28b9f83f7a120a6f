"""Compares clsc's claims about random specs with the second implementation. Run it as `python -m tests.soak`."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, on a core that another job could use

if __name__ == "__main__":
    from tests.soak.command import main

    sys.exit(main())
