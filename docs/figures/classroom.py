"""Takes the manual's picture of the classroom: `make docs`. It needs Chromium."""

import io
import random
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.scripted_class import classroom, open_game
from gateclosure.classroom.lessons import USUAL, USUAL_WEATHER

HEIGHT, GAP, TURNS = 900, 24, 3
rng, shots = random.Random(2), []

with (
    TemporaryDirectory() as folder,
    classroom(Path(folder), 8765) as room,
    sync_playwright() as tools,
):
    lecturer, players = open_game(room, USUAL, USUAL_WEATHER, [f"Table {n + 1}" for n in range(16)])
    lecturer.post(f"{lecturer.path}/start")
    for turn in range(TURNS + 1):
        for player in rng.sample(players[1:], 11):
            if form := player.get(player.path).form:
                share = rng.uniform(0.85, 1)
                player.send(volume0=f"{share * float(form['volume0']):.1f}")
        if turn < TURNS:
            lecturer.post(f"{lecturer.path}/close", {"turn": turn})
    chromium = tools.chromium.launch(executable_path=shutil.which("chromium"))
    for viewer, width in ((lecturer, 1500), (players[0], 390)):
        context = chromium.new_context(viewport={"width": width, "height": HEIGHT})
        cookies = viewer.session.cookies.items()
        context.add_cookies([{"name": k, "value": v, "url": room.address} for k, v in cookies])
        (page := context.new_page()).goto(room.address + viewer.path)
        shots.append(Image.open(io.BytesIO(page.screenshot())))

picture = Image.new("RGB", (sum(shot.width for shot in shots) + GAP, HEIGHT), "white")
picture.paste(shots[0])
picture.paste(shots[1], (shots[0].width + GAP, 0))
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
