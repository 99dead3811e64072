"""Results as one HTML file that opens offline and prints."""

import datetime
import html
import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, tostring

import numpy as np

import finfit
from finfit import Result

# Beyond this, a browser is slow to open the report; every result is still in the tables.
MAX_PLOTTED_RESULTS = 12
_PLOTS_PER_RESULT = 4
_TREND_VALUES = 4
_VALUES_PER_TABLE = 5
_LIBRARIES = ("finfit", "lmfit", "numpy", "scipy")


class ReportExporter(finfit.Exporter):
    """Methods, equations, tables, warnings, plots and versions in one self-contained page."""

    name = "report"
    title = "HTML report"
    extensions = (".html", ".htm")
    needs_plots = True

    def write(self, results: Iterable[Result], file: BinaryIO) -> None:
        import jinja2
        from plotly.offline import get_plotlyjs

        by_method: dict[str, list[Result]] = {}
        for result in results:
            by_method.setdefault(result.method, []).append(result)
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters["size"] = lambda size: finfit.format_number(size, "m")
        template = environment.from_string((files(__package__) / "report.html.jinja").read_text("utf-8"))
        page = template.render(
            sections=[_section(own) for own in by_method.values()],
            sources={name: digest for own in by_method.values() for r in own for name, digest in r.sources.items()},
            versions=", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
            today=datetime.date.today().isoformat(),
            plotly=get_plotlyjs(),
        )
        file.write(page.encode(errors="replace"))


def _section(results: Sequence[Result]) -> dict[str, Any]:
    labels = {name: value.label or name for result in results for name, value in result.values.items()}
    names = list(labels)
    plotted = [result for result in results if result.plots]
    shown = plotted[:: -(-len(plotted) // MAX_PLOTTED_RESULTS) or 1]
    notices: dict[str, list[Result]] = {}
    for result in results:
        for message in result.messages:
            notices.setdefault(message, []).append(result)
    settings: dict[str, dict[str, None]] = {}
    for result in results:
        for name, value in result.settings.items():
            settings.setdefault(name, {})[
                "automatic" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
            ] = None
    return {
        "method": results[0].method,
        "info": results[0].info,
        "equation": _mathml(results[0].info.equation),
        "results": results,
        "counts": Counter(result.status for result in results),
        "labels": labels,
        "tables": [names[k : k + _VALUES_PER_TABLE] for k in range(0, len(names) or 1, _VALUES_PER_TABLE)],
        "notes": dict.fromkeys(
            (labels[n], v.note) for r in results for n, v in r.values.items() if v.note and v.value is not None
        ),
        "notices": notices,
        "settings": settings,
        "trends": [_figure(plot) for name in names[:_TREND_VALUES] if (plot := _trend(results, name))],
        "figures": [(result, [_figure(plot) for plot in result.plots[:_PLOTS_PER_RESULT]]) for result in shown],
        "unplotted": len(plotted) - len(shown),
    }


def _trend(results: Sequence[Result], name: str) -> finfit.Plot | None:
    """A value against length, or else width, under the conditions that most results share."""
    known = [result for result in results if name in result.values and result[name].value is not None]
    if not known:
        return None
    conditions = Counter(result.conditions_text for result in known).most_common(1)[0][0]
    known = [result for result in known if result.conditions_text == conditions]
    for varied, other, symbol in (("length", "width", "W"), ("width", "length", "L")):
        sized = [result for result in known if getattr(result.device, varied)]
        sizes = {getattr(result.device, varied) for result in sized}
        if len(sizes) < 2:
            continue
        traces = []
        for level in sorted({getattr(result.device, other) or 0.0 for result in sized}):
            group = [result for result in sized if (getattr(result.device, other) or 0.0) == level]
            x, y = [getattr(result.device, varied) for result in group], [result[name].value for result in group]
            label = f"{symbol} = {finfit.format_number(level, 'm')}" if level else ""
            traces.append(finfit.Trace(x, y, label, error=[result[name].stderr or np.nan for result in group]))
        value = known[0][name]
        x_axis = finfit.Quantity(varied, "m", finfit.quantity(varied).label, log=max(sizes) > 20 * min(sizes))
        return finfit.Plot(conditions or value.label, x_axis, finfit.Quantity(name, value.unit, value.label), traces)
    return None


def _figure(plot: finfit.Plot) -> Any:
    figure = plot.to_figure()
    axis = {"gridcolor": "#e4e4e4", "zerolinecolor": "#bbb", "showline": True, "linecolor": "#888"}
    figure.update_layout(
        template="none", width=430, height=320, font_size=11, title_font_size=12, xaxis=axis, yaxis=axis
    )
    figure.update_layout(legend_font_size=9, margin={"t": 36})
    return json.loads(figure.to_json())


def _mathml(latex: str) -> str:
    """MathML, which browsers draw with no script or font to fetch; "" if the LaTeX is not understood."""
    from latex2mathml.converter import convert_to_element

    # The converter does not know these environments, so their rows become equations of their own.
    rows = [latex] if latex else []
    if stacked := re.fullmatch(r"\s*\\begin\{(gathered|aligned)\}(.*)\\end\{\1\}\s*", latex, re.DOTALL):
        rows = re.split(r"\\\\(?:\[\w+\])?", stacked[2].replace("&", ""))
    try:
        return "".join(tostring(_inert(convert_to_element(row, display="block")), encoding="unicode") for row in rows)
    except Exception:  # The converter has no base class for its errors.
        return ""


def _inert(element: Element) -> Element:
    """An equation may come from someone else's study, so it keeps only MathML's layout and its text."""
    attributes = {name: value for name, value in element.attrib.items() if name not in ("href", "style", "xmlns")}
    clean = Element(element.tag, attributes)
    clean.text = element.text and html.unescape(element.text)
    clean.extend(map(_inert, element))
    return clean
