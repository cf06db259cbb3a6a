import shutil
from urllib.parse import urlsplit

import pytest
from helpers import generated_year, shared_file

import gateclosure as gc

pytest_plugins = ["pytester", "skips"]


@pytest.fixture(scope="session")
def norway():
    """Three generated days of the default scenario."""
    return gc.run(gc.load("norway", {"end": "2021-12-03"}))


@pytest.fixture
def norway_data():
    return shared_file("data/norway_2021.csv")


@pytest.fixture(scope="session")
def generated_norway_data(tmp_path_factory):
    """A file like the real year's, with a gap in NO1's wind on the same day."""
    year = generated_year("norway", 2021)
    year.loc["2021-11-21 12:00Z", "NO1_wind_actual_mw"] = None
    year.to_csv(path := tmp_path_factory.mktemp("generated") / "norway_2021.csv")
    return path


@pytest.fixture(params=["generated", pytest.param("real", marks=pytest.mark.real_data)])
def any_norway_data(request):
    """For a claim that holds on both."""
    is_real = request.param == "real"
    return request.getfixturevalue("norway_data" if is_real else "generated_norway_data")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on the PATH, as from 'apt-get install chromium'")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*quiet, "--disable-quic"])


@pytest.fixture
def page(browser):
    """A tab that notes its requests and its errors, and lets no request leave the machine."""
    context = browser.new_context()
    context.route(
        lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), lambda route: route.abort()
    )
    tab = context.new_page()
    tab.requests, tab.errors = [], []
    context.on("request", lambda request: tab.requests.append(request.url))
    context.on("console", lambda line: line.type == "error" and tab.errors.append(line.text))
    context.on("weberror", lambda error: tab.errors.append(str(error.error)))
    yield tab
    context.close()
