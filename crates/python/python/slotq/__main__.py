"""The `slotq` command."""

import signal
import sys

from slotq import _native


def main() -> int:
    """Run the command line, and return its exit status."""
    # Python's own handler would wait for the command to finish.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(sys.argv)


if __name__ == "__main__":
    sys.exit(main())
