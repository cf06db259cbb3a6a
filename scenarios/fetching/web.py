"""Requests that wait when a server says so, and whose errors never quote an address's query."""

import re
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import requests

from scenarios.reading.limits import LARGEST_FILE_BYTES, MB
from simulator.common.errors import InputError

Tell = Callable[[str], None]

_ATTEMPTS = 4
_TIMEOUT_SECONDS = (15, 300)  # to connect, and to answer
_LONGEST_WAIT_SECONDS = 600
_TOO_MANY_REQUESTS = 429
_REQUEST_TIMEOUT = 408


class ServerError(OSError):
    """The publisher could not be reached, or failed. The input may be fine."""


class PatientSession(requests.Session):
    """An HTTP session that waits and retries, and keeps to one server whatever the address."""

    def __init__(self, url: str, tell: Tell) -> None:
        super().__init__()
        try:
            parts = urlsplit(url)
            is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_address = False
        if not is_address:
            raise InputError(f"--url {url}: give an address that starts with https://.")
        self.host, self._url, self._tell = parts.hostname, url.rstrip("/"), tell

    def get(self, url: Any, **arguments: Any) -> requests.Response:  # type: ignore[override]
        return self.ask("", arguments["params"])

    def ask(self, path: str, query: dict[str, Any]) -> requests.Response:
        for attempt in range(1, _ATTEMPTS + 1):
            seconds = 2.0**attempt
            try:
                response = self._answer(path, query)
            except requests.RequestException as error:
                fault = f"cannot be reached ({type(error).__name__})"
            else:
                if not _may_pass(response.status_code):
                    return response
                fault = f"answered {response.status_code}"
                seconds = _asked_wait_seconds(response, otherwise=seconds)
            if attempt == _ATTEMPTS or seconds > _LONGEST_WAIT_SECONDS:
                break
            self._tell(f"{self.host} {fault}. Trying again in {seconds:g} s.")
            time.sleep(seconds)
        raise ServerError(f"{self.host} {fault}. Try later: what has arrived is cached.")

    def _answer(self, path: str, query: dict[str, Any]) -> requests.Response:
        arguments: dict[str, Any] = {"timeout": _TIMEOUT_SECONDS, "allow_redirects": False}
        with super().get(self._url + path, params=query, stream=True, **arguments) as response:
            content = bytearray()
            for chunk in response.iter_content(MB):
                content += chunk
                if len(content) > LARGEST_FILE_BYTES:
                    raise ServerError(f"{self.host} sent more than {LARGEST_FILE_BYTES // MB} MB.")
            response._content = bytes(content)
        if response.is_redirect:
            raise ServerError(f"{self.host} says that its API has moved. Give the new --url.")
        return response


def _may_pass(status: int) -> bool:
    """Any code from 500 is the server's own fault. ENTSO-E's include 527 and 599."""
    return status >= 500 or status in (_REQUEST_TIMEOUT, _TOO_MANY_REQUESTS)


def _asked_wait_seconds(response: requests.Response, otherwise: float) -> float:
    """Energinet gives it in a header, or in the text of a 429. Other texts name no wait."""
    if (header := response.headers.get("Retry-After", "")).isdecimal():
        return float(header)
    if response.status_code != _TOO_MANY_REQUESTS:
        return otherwise
    said = re.search(r"(\d+) seconds", response.text[:2000])
    return float(said[1]) if said else 60
