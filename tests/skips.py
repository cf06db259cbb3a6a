"""A pytest plugin that says which tests may be left out.

Real market data may not be passed on, so they lie outside the project, in ../shared/data. A test
that reads them has the marker `real_data`, and skips where ../shared is absent. Under `--no-skips`
those tests are deselected there instead, and any skip is a failure.

PYTEST_DONT_REWRITE: `helpers` may import it before pytest does.
"""

from contextlib import contextmanager
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
ABSENT = "real market data are not part of the project, and there is no ../shared"

_running = []  # the test, and after it the test, class or module of each fixture being set up


def shared_file(name):
    """A file or folder of real market data, such as data/norway_2021.csv."""
    if not (_running and _running[-1].get_closest_marker("real_data")):
        pytest.fail(
            f"Only a test with the marker real_data may read ../shared/{name}. If a fixture of a "
            "class or module reads it, mark that class or module."
        )
    path = SHARED / name
    if not path.resolve().is_relative_to((SHARED / "data").resolve()):
        pytest.fail(f"../shared/{name} is not real market data. Restate its figures in the test.")
    if not path.exists():
        pytest.fail(f"../shared is there, but it has no {name}.")
    return path


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail whatever would be skipped")


def pytest_configure(config):
    config.addinivalue_line("markers", "real_data: reads real market data from ../shared/data")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if SHARED.exists():
        return
    left_out = [item for item in items if item.get_closest_marker("real_data")]
    if config.getoption("no_skips"):
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]
    else:
        for item in left_out:
            item.add_marker(pytest.mark.skip(reason=ABSENT))


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("no_skips") and not SHARED.exists():
        terminalreporter.write_line(f"The tests marked real_data were left out: {ABSENT}.")


@contextmanager
def _on_behalf_of(node):
    _running.append(node)
    try:
        yield
    finally:
        _running.pop()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    with _on_behalf_of(item):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(request):
    # A wider fixture is kept for later tests, so the marker of the first one is not enough.
    with _on_behalf_of(request.node):
        return (yield)


def _judged(report, config):
    """An expected failure has run, so it is no skip."""
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("no_skips"):
        file, line, reason = report.longrepr
        report.outcome = "failed"
        report.longrepr = f"--no-skips allows no skip. {reason} ({file}:{line})"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)
