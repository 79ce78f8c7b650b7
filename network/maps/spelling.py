"""The many ways to write one street or town, brought down to one."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_DIRECTIONS = {
    "n": "north", "s": "south", "e": "east", "w": "west",
    "ne": "northeast", "nw": "northwest", "se": "southeast", "sw": "southwest",
}  # fmt: skip
_SUFFIXES = {
    "ave": "avenue", "av": "avenue", "blvd": "boulevard", "bd": "boulevard", "cir": "circle",
    "cl": "close", "cres": "crescent", "ct": "court", "hwy": "highway", "ln": "lane", "pl": "place",
    "pkwy": "parkway", "rd": "road", "sq": "square", "ter": "terrace", "trl": "trail", "aly": "alley",
    "avenida": "avenue", "vle": "viale", "pza": "piazza", "cso": "corso",
}  # fmt: skip
_ORDINALS = (
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
)
_WORDS = (
    _DIRECTIONS
    | _SUFFIXES
    | {"saint": "st", "sankt": "st", "doctor": "dr", "doktor": "dr", "mt": "mount"}
)
_WORDS |= {word: f"{n}{word[-2:]}" for n, word in enumerate(_ORDINALS, 1)}
_AT_THE_END = {"st": "street", "dr": "drive"}  # elsewhere, a saint and a doctor
QUALIFIERS = frozenset(
    [*_DIRECTIONS.values(), *_SUFFIXES.values(), *_AT_THE_END.values()],
)

_FLAT = re.compile(
    r"(?:\b(?:apt|apartment|unit|suite|ste|flat|room|rm|floor|fl|top|whg|wohnung|app)\b\.?\s*#?|#)"
    r"\s*(?:[a-z]?-?\d+[a-z]?|[a-z])\b|\b\d+(?:\.|st|nd|rd|th)?\s*(?:floor|fl|og|stock|etage)\b",
)
_NUMBER = re.compile(r"\d{1,5}[a-z]?")


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def parts(address: str) -> list[tuple[str, ...]]:
    """The words between each two commas, without case, accents, punctuation or a flat's number."""
    text = _FLAT.sub(" ", _folded(address))
    # Of 12/3 and of 12-14, the 12 is kept.
    text = re.sub(r"(\d[a-z]?)(?:\s*/\s*\w+|-\d+[a-z]?\b)+", r"\1", text)
    text = re.sub(r"(?<=[a-z]{3})(?=\d)", " ", text)  # Landstrasse12
    # Mill Lane 12 a is Mill Lane 12a.
    text = re.sub(r"(?<=[a-z.] )(\d+) ([a-z])(?=\s*(?:,|$))", r"\1\2", text)
    return [found for part in re.split(r"[,;\n]", text) if (found := words(part))]


@lru_cache(maxsize=100_000)
def words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", re.sub("['’`]", "", _folded(name))))


def _folded(text: str) -> str:
    bare = unicodedata.normalize("NFKD", text.casefold())
    if bare.isascii():
        return bare
    return "".join(c for c in bare if not unicodedata.combining(c))


def in_full(name: Sequence[str]) -> list[str]:
    """A name's words with their abbreviations written out."""
    full = [_word_in_full(word) for word in name]
    last = len(full) - 1
    if len(full) > 2 and full[-1] in _DIRECTIONS.values():
        last -= 1
    if last > 0:
        full[last] = _AT_THE_END.get(full[last], full[last])
    return full


def _word_in_full(word: str) -> str:
    word = _WORDS.get(word, word)
    word = re.sub("str$", "strasse", word)
    return re.sub(r"(?<=...)pl$", "platz", word)


def key(name: Sequence[str]) -> str:
    """The same for all spellings of a name: with hyphens or spaces, and with ü, ue or u."""
    return re.sub(r"([aou])e", r"\1", letters(name))


def letters(name: Sequence[str]) -> str:
    return "".join(in_full(name))
