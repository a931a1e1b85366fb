"""Characters pasted from a PDF or a word processor, as the plain ones that they stand for."""

from __future__ import annotations

import re
import unicodedata


def _table(plain_forms: dict[str, str]) -> dict[int, str]:
    return {ord(character): plain for plain, forms in plain_forms.items() for character in forms}


_SPACES = _table(
    {
        " ": "\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
        "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\x1a",  # invisible
        "\n": "\r\x0b\x0c\x85\u2028\u2029",
    }
)
_SIGNS = _table(
    {
        "-": "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d",  # hyphens, dashes and the minus
        "+": "\uff0b",
        "'": "\u2018\u2019\u2032\u02b9\u02bc\u00b4",  # curly apostrophes and primes
        "''": "\u2033",
    }
)
_OPERATORS = _table({"*": "\u00d7\u00b7\u22c5\u2217\u2219\u2062", "/": "\u00f7\u2215\u2044"})
_CURLY_QUOTED = re.compile("[\u201c\u201e](.*)[\u201c\u201d]|\u2018(.*)\u2019")
_SUPERSCRIPT = re.compile("[\u207a\u207b]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_VULGAR_FRACTION = re.compile("[\u00bc-\u00be\u2150-\u215e]")
_GREEK = re.compile("[\u0391-\u03a1\u03a3-\u03a9\u03b1-\u03c9]")


def plain_spacing(text: str) -> str:
    """One kind of space and one kind of line end, with the invisible characters dropped."""
    return text.replace("\r\n", "\n").translate(_SPACES)


def plain_label(text: str) -> str:
    """A label keeps its letters; only its signs, primes and curly quotes are made plain."""
    if text.isascii():
        return text.strip()
    text = plain_spacing(unicodedata.normalize("NFC", text)).strip()
    if inside := _CURLY_QUOTED.fullmatch(text):
        text = inside[1] or inside[2] or ""
    return text.translate(_SIGNS).strip()


def plain_word(text: str) -> str:
    """As `plain_label`, with italic, full-width and subscript characters made ordinary too."""
    return unicodedata.normalize("NFKC", plain_label(text))


def plain_name(text: str) -> str:
    """As `plain_word`, with Greek letters spelt out."""
    return text.strip() if text.isascii() else _GREEK.sub(_spelt, plain_word(text))


def plain_formula(text: str) -> str:
    """As `plain_name`, with operators, roots and powers too."""
    if text.isascii():
        return text.strip()
    # These come first: Unicode's own normal form would read q squared as q2.
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    text = _VULGAR_FRACTION.sub(r"(\g<0>)", text)
    text = plain_name(text).translate(_OPERATORS | _SIGNS)
    return re.sub(r"\u221a\s*([\w.']+)", r" sqrt(\1)", text).replace("\u221a", " sqrt").strip()


def _spelt(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter[0].isupper() else name.lower()
