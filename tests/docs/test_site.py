"""The site of `make site`, opened from disk as a reader opens it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import gateclosure as gc

ROOT = Path(__file__).parents[2]
SOURCES = [*ROOT.glob("docs/**/*.md"), *ROOT.glob("notebooks/*.ipynb"), ROOT / "CONTRIBUTING.md"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    options = ["--quiet", "--fail-on-warning", "--define=nb_execution_mode=off"]
    command = [sys.executable, "-m", "sphinx", *options, "--conf-dir=docs/site", ".", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def requests_beyond(site, page):
    return [url for url in page.requests if not url.startswith((site.as_uri(), "data:"))]


def test_the_menu_leads_to_every_page_and_lesson(site, page):
    page.goto((site / "index.html").as_uri())
    menu = page.locator(".sidebar-tree a").evaluate_all("links => links.map(link => link.href)")
    pages = [site / source.relative_to(ROOT).with_suffix(".html") for source in SOURCES]
    assert sorted(menu) == sorted(path.as_uri() for path in pages)


def test_the_api_reference_has_every_exported_name_with_its_docstring(site, page):
    page.goto((site / "docs/reference/python.html").as_uri())
    for name in [*gc.__all__, *(f"plots.{name}" for name in gc.plots.__all__)]:
        assert page.locator(f'dt[id="gateclosure.{name}"]').count() == 1, name
    assert "Run a scenario to its end." in page.inner_text('[id="gateclosure.run"] + dd')


def test_no_page_loads_anything_from_another_host(site):
    outside = r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["'](?:https?:)?//[^>]*"""
    for path in site.rglob("*.html"):
        assert not re.findall(outside, path.read_text(encoding="utf-8")), path


def test_every_formula_is_typeset_with_no_network(site, page):
    pages = [path for path in site.rglob("*.html") if 'class="math ' in path.read_text("utf-8")]
    assert site / "notebooks/3-bidding-wind.html" in pages
    for path in pages:
        page.goto(path.as_uri())
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => true)")
        assert page.locator(".math mjx-container").count() == page.locator(".math").count(), path
        # MathJax shows a command that it does not know in red, and raises no error.
        faults = page.locator('mjx-merror, mjx-mtext[style*="red"]')
        assert faults.all_text_contents() == [], path
        assert page.evaluate("[...document.fonts].some(font => font.status == 'loaded')")
    assert (requests_beyond(site, page), page.errors) == ([], [])


def test_a_search_finds_a_page_with_no_network(site, page):
    page.goto((site / "index.html").as_uri())
    page.fill(".sidebar-search", "paradoxically")
    page.press(".sidebar-search", "Enter")
    page.click('#search-results a[href*="reference/orders.html"]')
    page.wait_for_url("**/reference/orders.html*")
    assert "paradoxically rejected" in page.inner_text("article")
    assert requests_beyond(site, page) == []
