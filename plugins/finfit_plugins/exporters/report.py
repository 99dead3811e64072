"""Results as one HTML file that opens offline and prints."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any, BinaryIO

import finfit
from finfit import Result
from finfit_plugins.exporters.mathml import mathml
from finfit_plugins.exporters.report_plots import figure_of, front_plots
from finfit_plugins.exporters.report_tables import brief, device_table, shown_fact

# Beyond this, a browser is slow to open the appendix; every result is still in its tables.
MAX_PLOTTED_RESULTS = 12
_PLOTS_PER_RESULT = 4
_VALUES_PER_TABLE = 5
# Without the appendix, no more files than this are listed.
_MOST_FILES = 30
_FEW_RESULTS = 3
_LIBRARIES = ("finfit", "numpy", "scipy")


class ReportExporter(finfit.Exporter):
    """The summary and chosen plots in one self-contained page, with every single fit as an optional appendix."""

    name = "report"
    title = "HTML report"
    extensions = (".html", ".htm")
    needs_plots = True
    takes_options = True

    def write(self, results: Iterable[Result], file: BinaryIO, options: finfit.ExportOptions | None = None) -> None:
        import jinja2
        from plotly.offline import get_plotlyjs

        options, results = options or finfit.ExportOptions(), list(results)
        summary = finfit.Summary([result for result in results if result.sources], options.limits)
        in_full = options.appendix or not summary or len(results) <= _FEW_RESULTS
        by_method: dict[str, list[Result]] = {}
        for result in results:
            by_method.setdefault(result.method, []).append(result)
        devices = {row.device.name for row in summary}
        across = [own for own in by_method.values() if own[0].device.name not in devices]
        sources = {name: digest for result in results for name, digest in result.sources.items()}
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters["size"] = shown_fact
        template = environment.from_string((files(__package__) / "report.html.jinja").read_text("utf-8"))
        page = template.render(
            title=options.title or "finfit report",
            summary=summary,
            devices=device_table(summary, in_full),
            limits=[_limit_text(name, *ends, summary) for name, ends in summary.limits.items()],
            front_plots=list(filter(None, map(figure_of, options.plots or front_plots(summary, in_full)))),
            briefs=[] if in_full else [brief(own) for own in across],
            methods=[(own[0], Counter(result.status for result in own)) for own in by_method.values()],
            sections=[_section(own) for own in by_method.values()] if in_full else [],
            sources=sources if in_full or len(sources) <= _MOST_FILES else {},
            files=len(sources),
            versions=", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
            today=datetime.date.today().isoformat(),
            plotly=get_plotlyjs(),
        )
        file.write(page.encode(errors="replace"))


def _limit_text(name: str, low: float | None, high: float | None, summary: finfit.Summary) -> str:
    item = summary.columns.get(name) or finfit.Quantity(name)
    ends = [
        f"{sign} {finfit.format_number(end, item.unit)}" for sign, end in (("≥", low), ("≤", high)) if end is not None
    ]
    return f"{item.label} {' and '.join(ends)}"


def _section(results: Sequence[Result]) -> dict[str, Any]:
    labels = {name: value.label or name for result in results for name, value in result.values.items()}
    names = list(labels)
    plotted = [result for result in results if result.plots]
    shown = plotted[:: -(-len(plotted) // MAX_PLOTTED_RESULTS) or 1]
    notices: dict[tuple[str, str], list[Result]] = {}
    settings: dict[str, dict[str, None]] = {}
    for result in results:
        for flag in result.all_flags:
            notices.setdefault((flag.level, flag.text), []).append(result)
        for name, value in result.settings.items():
            text = "automatic" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
            settings.setdefault(name, {})[text] = None
    return {
        "method": results[0].method,
        "info": results[0].info,
        "equation": mathml(results[0].info.equation),
        "results": results,
        "labels": labels,
        "tables": [names[k : k + _VALUES_PER_TABLE] for k in range(0, len(names) or 1, _VALUES_PER_TABLE)],
        "notices": dict(sorted(notices.items(), key=lambda item: item[0][0] != "warning")),
        "settings": settings,
        "figures": [(r, list(filter(None, map(figure_of, r.plots[:_PLOTS_PER_RESULT])))) for r in shown],
        "unplotted": len(plotted) - len(shown),
    }
