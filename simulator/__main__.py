"""`python -m simulator` is `lsccs`."""

from simulator.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
