"""The usual codes of booking systems: for statuses, riders' needs and kinds of stop."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from scenarios.tables import cells
from scenarios.tables.files import plain
from scenarios.tables.vocabulary import unaccented

# Each is a pattern for a whole code, without its case, spaces and accents. The first counts.
_STATUSES = {
    "no_show": ".*noshow.*|ns|.*atdoor|nichterschienen|fehlfahrt|absente?|ausente|nopresentad[oa]",
    "denied": """.*(denied|denial|refus|reject|unavailable|declined|abgelehnt|rechazad|denegad).*
        |turndown|turneddown|unmet|unserved|nodrivers?.*""",
    "cancelled": """(?!not|un|non|nicht).*(cancel|storn|annul|anulad|abgesagt).*
        |cx|cxl|canc|ca|lc|void|voided|deleted|unaccepted.*""",
    "completed": """comp|complet.*|done|performed|served|finished|fulfilled|ok|arrived|droppedoff
        |durchgefue?hrt|erledigt|gefahren|abgeschlossen|effectuee?|realisee?|terminee?|realizad[oa]
        |finalizad[oa]""",
    "booked": "scheduled|confirmed|accepted|assigned|active",
}
STATUSES = tuple(_STATUSES)
_RIDERS = {
    "stretcher": ".*(stretcher|gurney|liegend|brancard|camilla).*|str|liege",
    "wheelchair": """(?!no|.*(not|without)).*(chair|scooter|rollstuhl|fauteuil|silla).*
        |no[nt]amb.*|wchr|whl?chr?|w|wc|.*[a-z]{4}wc|wc[a-z]{4}.*|wh|whc|wch|whl|wav|xw|ew|pw|mw|pwc|mwc|ewc|xwc
        |sc|rs|rolli|ufr""",
    "companion": "pca|co|comp|companion|esc|escort|att|attendant|gu|gue|guest|begleit.*|acc?ompa.*",
    # Nothing here may be loose: an ambulette carries wheelchairs, and so may a ride with a lift.
    "ambulatory": """a|am|amb|ambul|ambulat(ory|oire|orio)|ambulant|walk(s|er|ing|on)?|cane|crutches
        |none|nowheelchair|seat|seated|adult|child|(portable)?oxygen(tank)?|o2|service(animal|dog)
        |whitecane|gehfae?hig|gehend|sitzend|rollator|valide|assise?|apie""",
}
# What may state a need, in free text or in a name. A0130 and T2005 are Medicaid's codes for such rides.
NEED_IN_TEXT = re.compile(
    r"""(?<!no\ )(?<!non-)(?<!no\ wheel\ )\b(
        (wheel|power)?\ ?chair|wheel|w/?c|w(hl?)?chr|no[nt].?amb\w*|(can.?not|can.?t|unable\ to)\ walk
        |scooter|wav|accessible|ambulette|a0130|t2005
        |lift|ramp|tie.?downs?|securements?|stretcher|gurney|\w*rollstuhl\w*|fauteuil|silla
    )s?\b""",
    re.IGNORECASE | re.VERBOSE,
)
_KINDS = {
    "start": "start|pullout",
    "pickup": "pickup|pick|pu|p|board|boarding|origin|leaveat|departat|einstieg|abholung|montee|recogida",
    "dropoff": """dropoff|drop|do|d|alight|alighting|destination|arriveby|appointment|appt
        |ausstieg|descente|depose|bajada""",
    "break": "break|lunch|pause|descanso",
    "charge": "charge|charging|recharge",
    "end": "end|pullin",
}
KINDS = tuple(_KINDS)
_CODE_FIRST = re.compile(r"(?P<code>[^\W\d][^\d:=]*?)\s*[:=]?\s*(?P<count>\d{1,3})?")
_COUNT_FIRST = re.compile(r"(?P<count>\d{1,3})\s*(?:x\s+)?(?P<code>[^\W\d]\D*)")
_BETWEEN_SPACES = re.compile(r"[,;+/|]|(?<=[^\W\d]\d)\s+(?=[^\W\d])")


def _meaning(cell: Any, patterns: Mapping[str, str]) -> str | None:
    code = plain(unaccented(cells.text(cell)))
    for meaning, pattern in patterns.items():
        if code == plain(meaning) or re.fullmatch(pattern, code, re.VERBOSE):
            return meaning
    return None


def status(cell: Any) -> str | None:
    return _meaning(cell, _STATUSES)


def rider_type(cell: Any) -> str | None:
    return _meaning(cell, _RIDERS)


def need_in(title: str) -> str:
    """What a yes means in a column that is named for a need."""
    return "stretcher" if rider_type(title) == "stretcher" else "wheelchair"


def kind(cell: Any) -> str | None:
    return _meaning(cell, _KINDS)


def is_set(cell: Any) -> bool | None:
    """Whether a flag or a count says that there is any. None if the cell is neither."""
    for read in (cells.truth, cells.count):
        try:
            return bool(read(cell))
        except ValueError:
            continue
    return None


def spaces(cell: Any) -> Counter[str]:
    """The count of each code, in a cell such as `AM1,WH1` or `2 AM + WC`."""
    counts = Counter[str]()
    for part in filter(None, map(str.strip, _BETWEEN_SPACES.split(cells.text(cell)))):
        found = _CODE_FIRST.fullmatch(part) or _COUNT_FIRST.fullmatch(part)
        if not found:
            raise ValueError(
                f"{cells.text(cell)!r} is not a list of codes with counts, such as AM1,WH1",
            )
        counts[found["code"].strip()] += int(found["count"] or 1)
    return +counts
