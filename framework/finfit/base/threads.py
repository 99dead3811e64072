"""Keeps the `finfit` command to one BLAS thread. Our matrices are tiny, and idle threads spin on the other cores.

BLAS reads this when NumPy is imported, which is before the command starts. A program that imports finfit is left alone.
"""

import os
import sys
from pathlib import PurePath

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_program = PurePath(sys.argv[0] if sys.argv else "")
if "finfit" in (_program.stem, _program.parent.stem) or (str(_program) == "-m" and "finfit" in sys.orig_argv[:4]):
    os.environ.update({**ONE_THREAD, **{name: os.environ[name] for name in ONE_THREAD if name in os.environ}})
