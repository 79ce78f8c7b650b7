"""Asking OpenStreetMap's public servers, as their usage policies want.

The servers' addresses and the time-out are those of `osmnx.settings`. osmnx's own requests
would take a partial answer for a whole one, and retry without end.
"""

import html
import importlib.metadata
import logging
import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, quote_plus, urlsplit

import requests
from osmnx import settings

_TOO_MANY_REQUESTS = 429
_BUSY = (_TOO_MANY_REQUESTS, 502, 503, 504)
# Seconds.
_PAUSES = (2.0, 8.0, 20.0)  # before each further try
_AFTER_TOO_MANY = 30.0  # at least
_LONGEST_PAUSE = 300.0  # if a server asks for more, the user is told instead

_SHORTEST_KEY = 12  # characters, in a server's address
_LONGEST_EXPLANATION = 300

_log = logging.getLogger("dialaride")


class ServerError(Exception):
    """Tells the caller of `ask` what went wrong, with no key and no address that may hold one."""


def ask(method: str, address: str, **content: Any) -> bytes:
    """The body of the answer. A busy server is tried again a few times."""
    host = urlsplit(address).hostname
    answer = _send(method, address, content)
    for usual in _PAUSES:
        if answer.status_code not in _BUSY:
            break
        pause = max(usual, _asked_pause(answer))
        if answer.status_code == _TOO_MANY_REQUESTS:
            pause = max(pause, _AFTER_TOO_MANY)
        if pause > _LONGEST_PAUSE:
            raise ServerError(
                f"{host} asks to be left alone for {pause / 60:,.0f} minutes: "
                f"{_explanation(answer, address)}",
            )
        _log.warning("%s is busy. Trying again in %.0f s.", host, pause)
        time.sleep(pause)
        answer = _send(method, address, content)
    if answer.status_code in _BUSY:
        tries = len(_PAUSES) + 1
        raise ServerError(
            f"{host} was busy {tries} times: {_explanation(answer, address)}",
        )
    if not answer.ok:
        raise ServerError(f"{host} refused: {_explanation(answer, address)}")
    return answer.content


def _send(method: str, address: str, content: dict[str, Any]) -> requests.Response:
    options: dict[str, Any] = {"timeout": settings.requests_timeout + 15}
    options |= settings.requests_kwargs
    options["headers"] = _headers() | options.get("headers", {})
    try:
        return requests.request(method, address, **content, **options)
    except requests.RequestException as error:  # whose own words hold the address
        host = urlsplit(address).hostname
        raise ServerError(f"{host} gave no answer: {type(error).__name__}") from None


def _headers() -> dict[str, str]:
    """A program has to name itself. What a user has put in osmnx's place is kept."""
    try:
        version = importlib.metadata.version("dialaride")
    except importlib.metadata.PackageNotFoundError:
        version = "unknown"
    headers = {"User-Agent": f"dialaride/{version} (dial-a-ride planning)"}
    stated = {"User-Agent": settings.http_user_agent, "Referer": settings.http_referer}
    for name, value in stated.items():
        if value and not value.startswith("OSMnx"):
            headers[name] = value
    return headers


def _asked_pause(answer: requests.Response) -> float:
    """`Retry-After` is a number of seconds, or a date."""
    asked = answer.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        until = parsedate_to_datetime(asked)
    except ValueError:
        return 0.0
    until = until.replace(tzinfo=until.tzinfo or UTC)
    return (until - datetime.now(UTC)).total_seconds()


def _explanation(answer: requests.Response, address: str) -> str:
    """The status, and the server's own words. Overpass puts its errors after a preamble."""
    page = re.sub(r"(?is)<(head|script|style)\b.*?</\1>", " ", answer.text[:100_000])
    text = html.unescape(re.sub(r"<[^<>]*>", " ", page))
    text = " ".join(text.split())
    text = text[max(text.find("Error :"), 0) :]
    for key in _keys(address):
        for form in (key, quote(key, safe=""), quote_plus(key)):
            text = text.replace(form, "***")
    status = f"status {answer.status_code}"
    return f'{status}, "{text[:_LONGEST_EXPLANATION]}"' if text else status


def _keys(address: str) -> list[str]:
    """Nominatim's is a setting. Paid Overpass servers have theirs in the address."""
    parts = urlsplit(address)
    words = re.split("[/=&]", f"{parts.path}/{parts.query}")
    in_address = [word for word in words if len(word) >= _SHORTEST_KEY]
    return list(filter(None, [settings.nominatim_key, parts.password, *in_address]))
