"""Time msys against its peers: run.py [NAME ...] calls measure() of NAME.py, or of all of them.

Run nothing else meanwhile. Each benchmark gets a process of its own, so that none inherits threads or memory.
"""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def main(names: list[str]) -> None:
    known = sorted(path.stem for path in FOLDER.glob("*.py") if "\ndef measure(" in path.read_text())
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark named {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    failed = []
    for name in names or known:
        print(f"\n{name}\n", flush=True)
        if subprocess.run([sys.executable, "-c", f"import {name}; {name}.measure()"], cwd=FOLDER).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
