"""Numbers, blanks and headings as people spell them."""

import re
from collections.abc import Sequence

BLANKS = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<na>"})
DASHES = frozenset({"-", "--", "–", "—", "−", "."})
FLAGS = {"true": True, "false": False}
# A spreadsheet would run text that starts like this.
FORMULA = r"^([=@]|[+-].*[^\d.,\s%])"

# Longer than any double written out in full, and short enough to keep the patterns quick.
_LONGEST_NUMBER = 400
_NO_NUMBER = (None, None)
# A number as programs write it. Just three decimals could be a group of thousands, as in 1.234.
_PLAIN = re.compile(
    r"[-+]?(?:0|0?\.\d+|[1-9]\d*(?:\.(?:\d{0,2}|\d{4,}))?)(?:[eE][-+]?\d+)?", re.ASCII
)
# Typographers' minus signs, spaces and apostrophes.
_AS_ASCII = str.maketrans("−–‐‑－\xa0\u202f\u2009’", "-----   '")
# A number as a spreadsheet may show it. Its sign may stand in any of three places.
_DRESSED = re.compile(
    r"(?P<outer_sign>[-+]?) ?[$€£¥]? ?(?P<inner_sign>[-+]?)"
    r"(?P<digits>[\d.,][\d.,' ]*?)(?P<exponent>[eE][-+]?\d+)?"
    r" ?(?P<unit>%|[$€£¥])?(?P<last_sign>-?)",
    re.ASCII,
)
# The whole part, perhaps in groups of thousands, and the fraction.
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.(\d*))?", re.ASCII)
_WITH_COMMA = re.compile(r"(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,(\d*))?", re.ASCII)
_INVISIBLE = " \t\n\xa0\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"


def tidy(text: str) -> str:
    """A cell's text without padding, or the marks that tell a spreadsheet to keep it as text."""
    text = text.strip(_INVISIBLE)
    if text[:1] == "'" and (re.match(FORMULA, text[1:]) or readings(text[1:]) != _NO_NUMBER):
        return text[1:]
    if text[:2] == '="' and text[-1] == '"':
        return text[2:-1]
    return text


def heading(cell: object) -> str:
    """A column's heading or a keyword, whatever its letter case and word breaks."""
    return re.sub(r"[\W_]+", "", str(cell).casefold())


def are_plain(cells: Sequence[object]) -> bool:
    """Whether each is the text of a number as programs write it, which `float` reads rightly."""
    return set(map(type, cells)) <= {str} and all(map(_PLAIN.fullmatch, map(str, cells)))


def readings(text: str) -> tuple[float | None, float | None]:
    """The number with a decimal point, and with a decimal comma; None where it is not one."""
    if len(text) > _LONGEST_NUMBER:
        return _NO_NUMBER
    if _PLAIN.fullmatch(text):
        number = float(text)
        return (number, None) if "." in text else (number, number)
    text = text.translate(_AS_ASCII)
    sign = ""
    if text[:1] == "(" and text[-1:] == ")":  # As accountants write a negative number.
        sign = "-"
        text = text[1:-1]
    found = _DRESSED.fullmatch(text)
    if not found:
        return _NO_NUMBER
    sign += found["outer_sign"] + found["inner_sign"] + found["last_sign"]
    if len(sign) > 1:
        return _NO_NUMBER
    power = int(found["exponent"][1:]) if found["exponent"] else 0
    if found["unit"] == "%":
        power -= 2
    digits = found["digits"]
    return _number(sign, digits, power, _WITH_POINT), _number(sign, digits, power, _WITH_COMMA)


def _number(sign: str, digits: str, power: int, spelling: re.Pattern[str]) -> float | None:
    """The digits times ten to the power, if they are spelt in this way."""
    parts = spelling.fullmatch(digits)
    if not parts:
        return None
    whole, fraction = parts.groups()
    if not whole and not fraction:
        return None
    # One conversion from text rounds once, so that 10% is just 0.1.
    return float(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction or 0}e{power}")
