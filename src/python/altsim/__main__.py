"""`python -m altsim` is the `altsim` command."""

from ._command import main

main()
