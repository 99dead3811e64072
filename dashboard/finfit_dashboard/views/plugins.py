"""Plugins: what is installed, from which package, and what failed to load."""

import pandas as pd
import streamlit as st

from finfit import PLUGIN_API
from finfit.host.registry import default_registry
from finfit_dashboard.widgets.text import literal

_KINDS = ("extractor", "model", "reader", "exporter")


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
        for entry in sorted(registry.entries(), key=lambda entry: (entry.package == "finfit", _KINDS.index(entry.kind)))
    ]
    wide = {"About": st.column_config.TextColumn(width=620)}
    st.dataframe(pd.DataFrame(rows), hide_index=True, height=470, row_height=48, column_config=wide)
    st.write("To add a model of your own, run this and start the dashboard again:")
    st.code("finfit plugins new my_model\npip install ./my_model", "bash")
