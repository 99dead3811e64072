"""Sets the process up for the `finfit` command, before NumPy is imported. Other programs are left alone."""

import atexit
import gc
import os
import sys
from pathlib import PurePath

# Our matrices are tiny, and idle BLAS threads spin on the other cores.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_program = PurePath(sys.argv[0] if sys.argv else "")
IS_COMMAND = "finfit" in (_program.stem, _program.parent.stem, *sys.orig_argv[:4] * (str(_program) == "-m"))
if IS_COMMAND:
    os.environ.update({**ONE_THREAD, **{name: os.environ[name] for name in ONE_THREAD if name in os.environ}})
    # Modules and curves live to the end, so searching them for cycles, again and again and at exit, finds nothing.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
