#!/usr/bin/env python
"""The same as the `labcal` command."""

from labcal.operations.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
