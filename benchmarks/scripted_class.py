"""A classroom on loopback, and players who fill in its forms as a browser would."""

import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import NamedTuple, Self

import requests

_START = "from gateclosure.cli import app; app()"
_PATIENCE_SECONDS = 120


class Classroom(NamedTuple):
    """A server that is running."""

    address: str
    lecturer_link: str
    process: "subprocess.Popen[str]"


@contextmanager
def classroom(folder: Path, port: int = 0, program: str = _START) -> Iterator[Classroom]:
    """What it writes as errors goes to errors.txt in the folder."""
    folder.mkdir(exist_ok=True)
    flags = "classroom", "--no-browser", f"--port={port}", f"--out={folder}"
    with (folder / "errors.txt").open("a") as errors:
        command = [sys.executable, "-c", program, *flags]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
    with process:
        try:
            assert process.stdout is not None
            printed = process.stdout.readline() + process.stdout.readline()
            address, link = re.findall(r"http://\S*[\w-]", printed)
            yield Classroom(address, link, process)
        finally:
            process.terminate()


class Browser:
    """It keeps its cookies, and the page that it got last."""

    def __init__(self, address: str) -> None:
        self.address, self.session = address, requests.Session()
        self.session.trust_env = False  # no proxy stands between it and loopback

    def get(self, path: str, **query: str) -> Self:
        return self._ask("GET", path, params=query)

    def post(self, path: str, form: Mapping[str, object] | None = None) -> Self:
        return self._ask("POST", path, data=form)

    def wait_for_news(self) -> Self:
        """As the page's script does."""
        version = re.findall(r'data-version="([^"]*)"', self.page)[0]
        while self.get(self.path, seen=version).status == 204:
            pass
        return self

    @property
    def form(self) -> dict[str, str]:
        """The order form as it stands, or nothing if the page has none."""
        form = "".join(re.findall(r'<form id="order".*?</form>', self.page, re.DOTALL))
        typed = re.findall(r'<input[^>]* name="(\w+)"[^>]* value="([^"]*)"', form)
        chosen = re.findall(r'<select name="(\w+)".*?value="(\w+)" selected', form, re.DOTALL)
        return {name: unescape(value) for name, value in (*typed, *chosen)}

    def send(self, **changes: object) -> Self:
        return self.post(f"{self.path}/send", self.form | changes)

    def _ask(self, method: str, path: str, **parts: object) -> Self:
        url = path if path.startswith(self.address) else self.address + path
        response = self.session.request(method, url, timeout=_PATIENCE_SECONDS, **parts)  # type: ignore[arg-type]
        self.status, self.page, self.content = response.status_code, response.text, response.content
        if response.ok:
            self.path = response.url.removeprefix(self.address).partition("?")[0]
        return self


def open_game(
    room: Classroom, lesson: str, weather: int, names: list[str]
) -> tuple[Browser, list[Browser]]:
    """The lecturer and the players, before it starts."""
    lecturer = Browser(room.address).get(room.lecturer_link)
    lecturer.post("/lecturer", {"lesson": lesson, "weather": weather})
    joining = f"/game/{lecturer.path.rpartition('/')[2]}/join"
    return lecturer, [Browser(room.address).post(joining, {"name": name}) for name in names]
