"""From a fit to the Explore page."""

from collections.abc import Mapping
from typing import Any

from finfit import FinfitError, Model, Result
from finfit.predicting.predict import fitted_model
from finfit_dashboard.navigation import go_to
from finfit_dashboard.widgets.forms import field_text
from finfit_dashboard.widgets.methods import installed
from finfit_dashboard.workspace import workspace


def values_key(model: Model) -> str:
    return f"explore:{model.name}:value"


def model_of(result: Result) -> tuple[Model, dict[str, Any]] | None:
    """None for a result that does not hold what was fitted, whose model would run on its defaults unseen."""
    method = installed(result.method)
    if not (method and method.model):
        return None
    shared = {p.name for p in method.parameters if p.vary} & {p.name for p in method.model.parameters}
    try:
        return fitted_model(result) if not shared.isdisjoint(result.values) else None
    except FinfitError:
        return None


def take_values(model: Model, values: Mapping[str, Any]) -> None:
    view, key = workspace().view, values_key(model)
    view["explore:model"], view[f"{key}:polarity"] = model.name, values["polarity"]
    for item in (*model.parameters, *model.settings):
        value = values.get(item.name)
        view[f"{key}:{item.name}"] = field_text(item, float(f"{value:.6g}") if type(value) is float else value)


def send_to_explore(model: Model, values: Mapping[str, Any]) -> None:
    take_values(model, values)
    go_to("Explore")
