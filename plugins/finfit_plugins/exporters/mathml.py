"""Equations for the report."""

import html
import re
from xml.etree.ElementTree import Element, tostring


def mathml(latex: str) -> str:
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
