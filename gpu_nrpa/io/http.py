"""GET requests to a server that the user named. Only that address is asked: no redirect is followed."""

import datetime as dt
import http.client
import os
import re
import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urlsplit

from .. import __version__
from ..errors import InputError
from ..model import limits

_TRANSIENT = (429, 500, 502, 503, 504)


@dataclass(frozen=True)
class HttpParams:
    timeout_seconds: float = 10  # One answer may take this long, unless $GPU_NRPA_ROADS_TIMEOUT is set.
    attempts: int = 3  # A request is tried again if the server drops it, or answers 429 or 5xx.
    first_pause_seconds: float = 0.3  # The pause between two attempts starts here, and doubles.
    first_gap_seconds: float = 1  # After a 429 all requests are this far apart. Each further 429 doubles it.
    longest_gap_seconds: float = 8
    longest_wait_seconds: float = 60  # A longer Retry-After ends the command.


PARAMS = HttpParams()


class NoAnswer(Exception):
    """The text says why, and does not name the server."""


def seconds_to_wait(retry_after: str) -> float:
    """The header Retry-After holds seconds or a date. One that is neither asks for no wait."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after.strip()):
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or dt.UTC).timestamp() - time.time()


class Pace:
    """The gap between requests grows when the server says that they are too many."""

    def __init__(self, gap_seconds: float) -> None:
        self.gap_seconds = gap_seconds
        self._next_request = time.monotonic()

    def wait(self) -> None:
        time.sleep(max(0, self._next_request - time.monotonic()))

    def postpone(self, seconds: float) -> None:
        self._next_request = max(self._next_request, time.monotonic() + seconds)

    def note_answer(self, status: int) -> None:
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            longer = max(2 * self.gap_seconds, PARAMS.first_gap_seconds)
            self.gap_seconds = max(self.gap_seconds, min(longer, PARAMS.longest_gap_seconds))
        self.postpone(self.gap_seconds)


class Client:
    def __init__(self, url: str, option: str, example: str, gap_seconds: float = 0) -> None:
        try:
            self.url = parts = urlsplit(url)
            is_valid = parts.hostname and parts.port != 0 and re.fullmatch("[!-~]+", url)
            self._timeout = float(os.environ.get("GPU_NRPA_ROADS_TIMEOUT") or PARAMS.timeout_seconds)
        except (ValueError, TypeError, AttributeError):
            is_valid = None
        if not is_valid or parts.username or parts.scheme not in ("http", "https"):
            raise InputError(f"{option}: expected an address like {example}, with no user name in it")
        if not 0 < self._timeout < 1e6:
            raise InputError("GPU_NRPA_ROADS_TIMEOUT: expected some seconds")
        self.pace = Pace(gap_seconds)

    def get(self, path: str) -> tuple[int, bytes]:
        for attempt in range(PARAMS.attempts):
            self.pace.postpone(attempt and PARAMS.first_pause_seconds * 2 ** (attempt - 1))
            self.pace.wait()
            try:
                status, content, asked_wait = self._get_once(path)
            except TimeoutError:
                advice = "set GPU_NRPA_ROADS_TIMEOUT to wait longer"
                raise NoAnswer(f"no answer in {self._timeout:g} s; {advice}") from None
            except (OSError, UnicodeError, http.client.HTTPException) as error:
                failure = f"it cannot be reached ({getattr(error, 'strerror', None) or type(error).__name__})"
                continue
            self.pace.note_answer(status)
            if status not in _TRANSIENT:
                return status, content
            failure = f"it answers HTTP {status}"
            if asked_wait > PARAMS.longest_wait_seconds:
                raise NoAnswer(
                    f"{failure}, and asks for a wait of {asked_wait:,.0f} s; "
                    "after that, the same command goes on from the answers so far"
                )
            self.pace.postpone(asked_wait)
        raise NoAnswer(f"{failure}, in each of {PARAMS.attempts} attempts")

    def _get_once(self, path: str) -> tuple[int, bytes, float]:
        """The status, the content, and the seconds that the server asks us to wait."""
        deadline = time.monotonic() + self._timeout
        kind = http.client.HTTPSConnection if self.url.scheme == "https" else http.client.HTTPConnection
        connection = kind(self.url.netloc, timeout=self._timeout)
        try:
            connection.request("GET", path, headers={"User-Agent": f"gpu-nrpa/{__version__}"})
            response = connection.getresponse()
            content = bytearray()
            while piece := response.read1():
                content += piece
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(content) > limits.PART_BYTES:
                    raise NoAnswer("its answer is far too long")
            if response.length:
                raise http.client.IncompleteRead(b"")
            return response.status, bytes(content), seconds_to_wait(response.getheader("Retry-After", ""))
        finally:
            connection.close()
