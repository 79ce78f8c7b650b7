"""Clock times, held as minutes after midnight."""

import math
import re

DAY = 1440.0

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])(?:\.?\s?m\.?)?)?",
    re.IGNORECASE | re.ASCII,
)


def parse_clock(text: str) -> float:
    """Minutes after midnight of `8:05`, `08:05:30`, `8:05 PM` or, on the next day, `25:10`."""
    match = _CLOCK.fullmatch(" ".join(text.split()))
    if match and (match["minute"] or match["half"]):
        hour = int(match["hour"])
        minute = int(match["minute"] or 0)
        second = float((match["second"] or "0").replace(",", "."))
        hours = range(1, 13) if match["half"] else range(48)
        if hour in hours and minute < 60 and second < 60:
            if match["half"]:
                hour %= 12
                if match["half"].lower() == "p":
                    hour += 12
            return hour * 60 + minute + second / 60
    raise ValueError(
        f"{text!r} is not a clock time. Write it as 08:05, or 25:10 after midnight",
    )


def format_clock(minutes: float) -> str:
    """`HH:MM`, to the nearest minute. Hours go on past 24."""
    if not math.isfinite(minutes):
        return ""
    rounded = math.floor(abs(minutes) + 0.5)
    hour, minute = divmod(rounded, 60)
    sign = "-" if minutes <= -0.5 else ""
    return f"{sign}{hour:02d}:{minute:02d}"
