"""Text files, however they were saved."""

import codecs
import re
from pathlib import Path

from network.basics.errors import InputError
from network.basics.notes import note

MOST_TEXT_BYTES = 500_000_000

# Western text has a few accents among plain letters. Other code pages, and UTF-8 with a damaged
# byte, come out of Windows-1252 as runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[ÂÃ][\xa1-\xbf]")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    """The whole of a file that is not absurdly large."""
    try:
        if path.stat().st_size > MOST_TEXT_BYTES:
            raise InputError(
                f"{path.name}: larger than the limit of {MOST_TEXT_BYTES // 10**6} MB",
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause})") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """Decode a file as it is marked, else as UTF-8, else as Windows-1252. Lines end in \\n."""
    raw = read_bytes(path)
    for candidate in [encoding] if encoding else _candidates(raw):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                f"{path.name}: {candidate!r} is not a known encoding",
            ) from None
        if candidate == "cp1252" and not encoding:
            _check_western(path.name, text)
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{path.name}: not text in {encoding or 'a usual encoding'}. Save it as UTF-8.",
    )


def _check_western(name: str, text: str) -> None:
    if found := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{name}, line {line}: neither UTF-8 nor Western European text ({found[0]!r}). Save it as "
            'UTF-8, or name a request table\'s code page: [requests] encoding = "cp1251"',
        )
    note(f"{name}: not UTF-8, so read as Windows-1252. Check names that have accents.")


def _candidates(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    # UTF-16 without a mark has a zero beside every Latin letter.
    start = raw[:200]
    if start.count(0) > len(start) / 4:
        zeros_come_second = start[1::2].count(0) > start[::2].count(0)
        return ["utf-16-le" if zeros_come_second else "utf-16-be"]
    return ["utf-8", "cp1252"]
