"""What the tests' server has beside finfit's own: an exporter that fails, and a method that waits to be let go."""

import time
from pathlib import Path

import finfit


class Jammed(finfit.Exporter):
    name, title, extensions = "jammed", "Jammed", (".jam",)

    def write(self, results, file):
        time.sleep(0.5)  # So that it fails well after the press.
        raise ValueError("the paper is stuck")


class Patient(finfit.Extractor):
    """Waits until a file beside this one has the name that the device's tag `waits_for` gives."""

    name, title, outputs = "patient", "Patient method", (finfit.Quantity("curves"),)

    def select(self, sweeps, settings):
        return [sweep for sweep in sweeps if "waits_for" in sweep.device.tags]

    def extract(self, sweeps, settings):
        signal, deadline = Path(__file__).with_name(sweeps[0].device.tags["waits_for"]), time.monotonic() + 120
        while not signal.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        yield finfit.Finding({"curves": float(len(sweeps))})


@finfit.hookimpl
def finfit_exporters():
    return [Jammed()]


@finfit.hookimpl
def finfit_extractors():
    return [Patient()]
