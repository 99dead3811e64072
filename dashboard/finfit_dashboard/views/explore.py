"""Explore: what a model predicts as its parameters move. It needs no data."""

from typing import Any

import streamlit as st

from finfit import FinfitError, Model, Result, Setting
from finfit.host.model import input_quantities
from finfit.host.registry import default_registry
from finfit_dashboard.explore import parts
from finfit_dashboard.explore.controls import Exploration
from finfit_dashboard.explore.fitted import model_of, take_values, values_key
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.forms import hint_for, number_field, settings_form
from finfit_dashboard.widgets.methods import apt_model, installed
from finfit_dashboard.widgets.result_card import show_heading
from finfit_dashboard.widgets.result_tables import by_method
from finfit_dashboard.widgets.text import literal

_POLARITY = Setting("polarity", label="Polarity", default="n", choices=("n", "p"), about="A p device keeps its signs.")
_PARTS = {
    "Curves": parts.curves,
    "Against a parameter": parts.against_one,
    "Contour map": parts.contour_map,
    "Meet a target": parts.meet_a_target,
    "Monte Carlo": parts.monte_carlo,
    "Design studies": parts.presets,
}


def show() -> None:
    entries = {entry.item.name: entry for entry in default_registry().entries("model")}
    if not entries:
        st.info("No model is installed. The Plugins page says what failed to load.")
        return
    controls, body = st.columns([1, 3.1], gap="medium")
    with controls:
        usual = apt_model() or max(entries, key=lambda name: len(entries[name].item.presets))
        entry = entries[kept.select("Model", list(entries), "explore:model", usual, lambda n: entries[n].info.title)]
        given = _values_form(entry.item)
    with body:
        show_heading(entry.info)
        part = kept.switch("Show", list(_PARTS)[: None if entry.item.presets else -1], "explore:part")
        try:
            _PARTS[part](Exploration(entry.item, given))
        except FinfitError as error:
            st.error(literal(error))


def _values_form(model: Model) -> dict[str, Any]:
    key = values_key(model)
    _from_a_fit(model)
    parameters, others = st.container(), st.expander("Settings")
    settings = {setting.name: setting for setting in model.settings}
    if any(item.signed for item in (*model.parameters, *input_quantities(model))):
        settings = {"polarity": _POLARITY, **settings}
    with others:
        given = settings_form(list(settings.values()), key)
    for parameter in model.parameters:
        sign = -1 if parameter.signed and given.get("polarity") == "p" else 1
        hint, about = (
            hint_for(sign * parameter.default + 0.0, parameter.unit),
            f"{parameter.about} Key: {parameter.name}",
        )
        with parameters:
            if text := number_field(parameter, f"{key}:{parameter.name}", placeholder=hint, help=literal(about)):
                given[parameter.name] = text
    return given


def _from_a_fit(model: Model) -> None:
    methods = [
        name for name in by_method() if (own := getattr(installed(name), "model", None)) and own.name == model.name
    ]
    names = {parameter.name for parameter in model.parameters}
    fits: list[Result] = [r for name in methods for r in by_method()[name] if not names.isdisjoint(r.values)]
    if not any(map(model_of, fits)):
        return
    with st.popover("Start from a fitted device", width="stretch"):
        row = st.selectbox(
            "Device", range(len(fits)), format_func=lambda k: f"{fits[k].device.name}  {fits[k].conditions_text}"
        )
        if st.button("Take its values"):
            if fitted := model_of(fits[row]):
                take_values(*fitted)
            else:
                st.error("This fit did not determine all that the model needs.")
