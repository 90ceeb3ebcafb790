"""``python -m spectrapoly``."""

from spectrapoly.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
