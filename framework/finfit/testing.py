"""For a plugin's own tests."""

from typing import Any

from finfit.host.registry import Registry, default_registry
from finfit.kit.conformance import run_checks

__all__ = ["check_plugin"]


def check_plugin(plugin: Any, registry: Registry | None = None) -> None:
    """Fail the test unless the plugin passes all that `finfit plugins check` does.

    `plugin` is the name of something installed, or a Model, Extractor, Reader or Exporter.
    """
    __tracebackhide__ = True
    faults = [f"{title}: {fault}" for title, fault in run_checks(plugin, registry or default_registry()) if fault]
    if faults:
        raise AssertionError("\n".join(faults))
