"""`python -m benchmarks NAME [options]` runs one benchmark. Without a name, all run in turn with their defaults."""

import argparse
import subprocess
import sys
from importlib import import_module

NAMES = (
    "solver",
    "kernels",
    "actors",
    "certify",
    "ordinary",
    "limits",
    "crew",
    "startup",
    "large",
    "sweep",
    "partitions",
    "strategy",
    "calibrate",
    "sheet",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("name", nargs="?", choices=NAMES)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see `python -m benchmarks NAME --help`")
    arguments = parser.parse_args()
    if arguments.name:
        return import_module(f"benchmarks.{arguments.name}").main(arguments.options) or 0
    failed = False
    for name in NAMES:
        print(f"\n== {name} ==", flush=True)
        # A process for each, so that none inherits another's threads, memory or Ray.
        failed |= subprocess.run([sys.executable, "-m", "benchmarks", name]).returncode != 0
    return int(failed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
