"""Two models' fits of one device, next to each other."""

from collections.abc import Sequence

import streamlit as st

from finfit import Result
from finfit.base.quantities import same_value
from finfit.comparing.side_by_side import score_on_shared_points
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_plots
from finfit_dashboard.widgets.result_card import show_result
from finfit_dashboard.widgets.result_tables import by_method
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.text import literal


def side_by_side(result: Result) -> None:
    rivals = {
        method: rival
        for method, results in by_method().items()
        if method != result.method and (rival := _same_case(result, results))
    }
    if not rivals:
        st.info("Fit this device with a second model, then come back here.")
        return
    other = rivals[kept.select("Beside", list(rivals), "fit:beside", name=lambda m: rivals[m].info.title)]
    if scored := score_on_shared_points(result, other):
        axis, points, scores = scored
        best = [min(getattr(score, name) or 0.0 for score in scores) for name in ("aic", "bic")]
        table = Table()
        table.text("Model", (result.info.title, other.info.title))
        table.numbers("Free parameters", (score.free_parameters for score in scores))
        table.numbers("RMS residual", (score.rms for score in scores), axis.unit)
        for name, least in zip(("aic", "bic"), best, strict=True):
            figures = [getattr(score, name) for score in scores]
            table.numbers(f"{name.upper()} above the best", (None if one is None else one - least for one in figures))
        table.show()
        st.caption(
            f"Unweighted, on the {points} points that both were fitted to. Lower is better; over 10 is decisive."
        )
        for one in (result, other):
            if one.fit and one.fit.points > points:
                st.caption(
                    literal(f"{one.info.title} also had to fit other points, which puts it at a disadvantage here.")
                )
    else:
        st.caption("These two were not fitted to any of the same points, so information criteria cannot rank them.")
    for column, one in zip(st.columns(2), (result, other), strict=True):
        with column:
            st.markdown(f"**{literal(one.info.title)}**")
            show_plots(one.plots, f"beside:{one.method}", 480, one.device.name)
            show_result(one)


def _same_case(result: Result, others: Sequence[Result]) -> Result | None:
    for other in others:
        shared = result.conditions.keys() & other.conditions.keys()
        agree = all(same_value(name, result.conditions[name], other.conditions[name]) for name in shared)
        if other.fit and other.device.name == result.device.name and agree:
            return other
    return None
