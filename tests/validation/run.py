"""Compare msys with outside references: run.py [NAME ...] runs check_NAME.py, or all of them."""

import importlib
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from figures import MissingData

sys.path.append(str(Path(__file__).parents[1]))  # for references.py


def main(names):
    known = sorted(path.stem.removeprefix("check_") for path in Path(__file__).parent.glob("check_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"no check named {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    missed = 0
    for name in names or known:
        print(f"\n{name}\n\n| Figure | msys | Reference | Accepted | |\n|---|---|---|---|---|", flush=True)
        try:
            for figure in importlib.import_module(f"check_{name}").check():
                print(figure, flush=True)
                missed += not figure.met
        except MissingData as reason:
            print(f"skipped: {reason}")
        plt.close("all")
    sys.exit(f"\n{missed} figures missed" if missed else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
