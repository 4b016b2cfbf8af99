"""HTTP requests that tell a passing fault from a lasting one, and retry the first kind."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from decoyflow import __version__
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import parse_json

if TYPE_CHECKING:
    from requests import Response

TRIES = 6
FIRST_WAIT_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 120
# To connect, and then between any two bytes. A transfer as a whole may take as long as it needs.
_SILENCE_SECONDS = (20, 120)
_BUSY = (408, 429)

log = logging.getLogger("decoyflow")
T = TypeVar("T")


class Passing(Exception):
    """A fault that another try may not meet. One that `gained` ground is not counted."""

    def __init__(self, cause: str, *, wait_seconds: float = 0, gained: bool = False) -> None:
        super().__init__(cause)
        self.wait_seconds, self.gained = wait_seconds, gained


class Unavailable(DecoyflowError):
    """Every try met a passing fault."""


class Refused(DecoyflowError):
    """The server gave an answer that another try would not change."""

    def __init__(self, url: str, status: int) -> None:
        super().__init__(f"{url}: the server answered {status}. Check the address.")
        self.status = status


@contextmanager
def opened(
    url: str, headers: Mapping[str, str] | None = None, *, busy: Collection[int] = ()
) -> Iterator["Response"]:
    """One GET, with its body unread. Statuses in `busy` are passing, as are 408, 429 and 5xx."""
    import requests
    import urllib3

    sent = {"User-Agent": f"decoyflow/{__version__}", **(headers or {})}
    try:
        with requests.get(url, headers=sent, stream=True, timeout=_SILENCE_SECONDS) as response:
            status = response.status_code
            if status in (*_BUSY, *busy) or (status >= 500 and status != 501):
                asked = response.headers.get("Retry-After", "")
                wait = int(asked) if asked.isdecimal() else 0
                raise Passing(f"the server answered {status}", wait_seconds=wait)
            if status >= 400:
                raise Refused(url, status)
            yield response
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        if isinstance(error, ValueError):
            raise DecoyflowError(f"'{url}' is no HTTP address. Correct it.") from error
        if isinstance(error, requests.exceptions.SSLError):
            raise Passing("no trusted connection; REQUESTS_CA_BUNDLE names authorities") from error
        silent = isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError)
        raise Passing("the server was silent" if silent else "the connection failed") from error


def retrying(what: str, attempt: Callable[[], T], tries: int = TRIES) -> T:
    """Call `attempt` until it meets no passing fault, waiting twice as long after each."""
    failures = 0
    while True:
        try:
            return attempt()
        except Passing as fault:
            failures = 1 if fault.gained else failures + 1
            if failures >= tries:
                raise Unavailable(
                    f"{what}: {fault} ({failures} tries). Check the network, and run the same "
                    "command again: it takes up the work where it stopped."
                ) from fault
            wait = max(FIRST_WAIT_SECONDS * 2 ** (failures - 1), fault.wait_seconds)
            wait = min(wait, _LONGEST_WAIT_SECONDS)
            log.info("%s: %s; trying again in %g s.", what, fault, wait)
            time.sleep(wait)


def get(url: str, parse: Callable[["Response"], T], tries: int = TRIES) -> T:
    """A whole reply, as `parse` reads it. A ValueError from `parse` counts as a passing fault."""

    def attempt() -> T:
        with opened(url) as response:
            try:
                return parse(response)
            except ValueError as error:
                raise Passing(f"the reply cannot be used ({error})") from error

    return retrying(url, attempt, tries)


def json_of(response: "Response") -> Any:
    """For `get`: a reply that is no JSON is a ValueError."""
    try:
        return parse_json(response.content, response.url)
    except InputError as error:
        raise ValueError("it is not valid JSON") from error


def size_text(count: float | None) -> str:
    """A number of bytes in decimal units, as archives state them."""
    if count is None:
        return "size unknown"
    for unit in ("B", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.{0 if unit == 'B' else 1}f} {unit}"
        count /= 1000
    return f"{count:.1f} TB"
