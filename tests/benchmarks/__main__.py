"""Runs every benchmark, or the named ones: `python -m tests.benchmarks [NAME...]`.

A benchmark is a module `bench_NAME.py` here, whose `run()` yields Figures.
"""

import compileall
import importlib
import os
import platform
import sys
from pathlib import Path


def main(names):
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are: {', '.join(known)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    # As an installation has it, even where Python is told to write no bytecode.
    for folder in ("framework", "plugins"):
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)
    missed = 0
    for name in names or known:
        print(f"\n{name}", flush=True)
        for figure in importlib.import_module(f"tests.benchmarks.bench_{name}").run():
            print(f"  {figure}", flush=True)
            missed += not figure.met
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    # One thread, so that a ratio measures the code and not the linear algebra library.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    main(sys.argv[1:])
