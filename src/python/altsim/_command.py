"""The `altsim` command."""

import sys

from . import __path__, _native

# How a campaign starts its tasks: this interpreter and this very package, whatever is
# on the PATH or in the working folder. Without `site`, Python starts sooner.
_START = (
    "import sys; del sys.path[0]; sys.path.append(sys.argv.pop(1)); "
    "import altsim.__main__"
)
LAUNCHER = (sys.executable, ["-S", "-c", _START, f"{__path__[0]}/.."])


def main() -> None:
    """Run the command with this process's arguments, and end the process."""
    _native.main(["altsim", *sys.argv[1:]], LAUNCHER)
