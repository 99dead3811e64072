"""Plugins: what is installed, from which package, and what failed to load."""

import pandas as pd
import streamlit as st

from finfit import PLUGIN_API
from finfit.registry import default_registry
from finfit_dashboard.widgets.text import literal


def show() -> None:
    registry = default_registry()
    st.subheader("Plugins")
    for failure in registry.failures:
        st.error(literal(failure))
    if not registry.failures:
        st.caption(f"Every plugin loaded. This finfit has plugin API {PLUGIN_API}.")
    rows = [
        {
            "Title": entry.info.title,
            "Kind": entry.kind.capitalize(),
            "Name in commands": entry.item.name,
            "Package": entry.info.version,
            "About": " ".join(entry.info.about.partition("\n\n")[0].split()),
        }
        for entry in sorted(registry.entries(), key=lambda entry: (entry.package == "finfit", entry.kind))
    ]
    st.dataframe(pd.DataFrame(rows), hide_index=True, height=440)
    st.write("To add a model of your own, run this and start the dashboard again:")
    st.code("finfit plugins new my_model\npip install ./my_model", "bash")
