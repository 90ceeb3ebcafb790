"""The property tests on many more examples than the suite tries.

python benchmarks/laws.py [SEED] [arguments for pytest, such as -k chains]
"""

import os
import subprocess
import sys
from pathlib import Path


def main(arguments):
    seed = arguments.pop(0) if arguments and arguments[0].isdigit() else "0"
    command = [sys.executable, "-m", "pytest", "-m", "law", f"--hypothesis-seed={seed}", "--durations=0", *arguments]
    return subprocess.call(command, cwd=Path(__file__).parents[1], env=os.environ | {"LONG_RUN": "1"})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
