"""The one place where bytes become text."""

import codecs
import re
import unicodedata

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_SAMPLE = 4096
_LEGACY = ("cp1252", "utf_8", "cp932", "gb18030", "cp949", "big5", "mac_roman", "cp437")
# Only a few signs matter in a measurement file, and they tell code pages apart better than statistics on so few.
_UNIT_SIGNS = re.compile(r"(?<![^\W\d_])[µμ](?:[AVFSms]\b|m[2²])|[°º]C\b|℃|m²|[\[( kM][ΩΩ][\])]")
_FULL_WIDTH = re.compile("[\u3000\uff01-\uff5e]+")
_LOOK_ALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""}


def decode(data: bytes) -> str:
    """The text with every line ending in a line feed, or "" if the bytes are not text."""
    encoding = _wide_encoding(data)
    sample = (data[:_SAMPLE].decode(encoding, "ignore").encode() if encoding else data[:_SAMPLE]).rstrip(b"\0")
    if len(sample) - len(sample.translate(None, _CONTROL)) > len(sample) // 100:
        return ""
    try:
        text = data.decode(encoding, "replace") if encoding else data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode(_legacy_encoding(data), "replace")
    if not text.isascii():
        for sign, plain in _LOOK_ALIKES.items():
            text = text.replace(sign, plain)
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    if "\r" in text:
        text = text.replace("\r", "") if text.count("\r") <= 2 * text.count("\n") else text.replace("\r", "\n")
    return text.rstrip("\0\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    if b"\0" not in sample:
        return None
    zeros = tuple(sample[start::4].count(0) > len(sample) / 6 for start in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _legacy_encoding(data: bytes) -> str:
    lines = b"\n".join(line for line in data[: 64 * _SAMPLE].splitlines() if not line.isascii())[:_SAMPLE]
    signs = {encoding: len(_UNIT_SIGNS.findall(lines.decode(encoding, "replace"))) for encoding in _LEGACY}
    if any(signs.values()):
        return max(signs, key=signs.__getitem__)
    if not re.search(rb"[\x80-\xff]{3}", lines):  # Lone accents are Western; other scripts come in runs.
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=[*_LEGACY, "cp1251"]).best()
    return best.encoding if best else "cp1252"
