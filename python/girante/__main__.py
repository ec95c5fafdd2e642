"""The `girante` command."""

import signal
import sys

from ._girante import command_line


def main() -> None:
    """Runs the program, which answers Ctrl-C itself."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command_line(sys.argv))


if __name__ == "__main__":
    main()
