"""`python -m clsc_dsl` is the `clsc` command."""

from clsc_dsl.cli import main

if __name__ == "__main__":
    main()
