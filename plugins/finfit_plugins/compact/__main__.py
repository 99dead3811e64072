"""`python -m finfit_plugins.compact` writes bsimcmg.osdi into the current folder, for ngspice."""

import shutil
import sys

import finfit
from finfit_plugins.compact.sources import bsim_cmg_file, compiled

if __name__ == "__main__":
    try:
        print(shutil.copyfile(compiled(bsim_cmg_file()), "bsimcmg.osdi"))
    except (finfit.FinfitError, OSError) as error:
        sys.exit(f"bsimcmg.osdi was not written: {error}")
