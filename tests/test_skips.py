"""The plugin that keeps tests from skipping unseen, in a small project of its own."""

from pathlib import Path

import pytest
import skips

HEAD = "import pytest\nfrom skips import shared_file\n"
PLAIN = "def test_plain(): pass\n"
REAL = "@pytest.mark.real_data\ndef test_real(): assert shared_file('data/a.csv').read_text()\n"
SKIPS = {
    "in a test": "def test_it(): pytest.skip('no way')",
    "by a marker": "@pytest.mark.skipif(True, reason='no way')\ndef test_it(): pass",
    "in a fixture": "@pytest.fixture\ndef tool(): pytest.skip('no way')\ndef test_it(tool): pass",
    "at collection": "pytest.importorskip('not_installed', reason='no way')",
    "with real data": "@pytest.mark.real_data\ndef test_it(): pytest.skip('no way')",
}
WORKERS = pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])


@pytest.fixture
def run(pytester, monkeypatch):
    """Runs one module of tests beside a plain one. `shared` lists the files of ../shared."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")

    def run(tests, *options, shared=("data/a.csv",), workers=0):
        files = {
            "project/tests/skips.py": Path(skips.__file__).read_text(),
            "project/tests/conftest.py": "pytest_plugins = ['skips']",
            "project/tests/test_it.py": HEAD + tests,
            "project/tests/test_plain.py": PLAIN,
            **{f"shared/{name}": "1" for name in shared},
        }
        for name, text in files.items():
            (pytester.path / name).parent.mkdir(parents=True, exist_ok=True)
            (pytester.path / name).write_text(text)
        spread = ["-p", "xdist.plugin", f"-n{workers}"] if workers else []
        return pytester.runpytest_subprocess("project/tests", "-ra", *spread, *options)

    return run


@WORKERS
@pytest.mark.parametrize("kind", SKIPS)
def test_any_skip_fails_the_run_and_gives_its_reason(run, kind, workers):
    result = run(SKIPS[kind], "--no-skips", workers=workers)
    assert result.ret in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED)
    result.stdout.fnmatch_lines(["*allows no skip*no way*"])


def test_without_the_option_a_test_may_skip(run):
    run(SKIPS["in a test"]).assert_outcomes(passed=1, skipped=1)


def test_an_expected_failure_is_no_skip(run):
    result = run("@pytest.mark.xfail\ndef test_it(): assert False", "--no-skips")
    result.assert_outcomes(passed=1, xfailed=1)


def test_real_data_are_read_where_they_are_present(run):
    result = run(REAL, "--no-skips")
    result.assert_outcomes(passed=2)
    assert "left out" not in result.stdout.str()


def test_without_the_folder_a_test_of_real_data_skips_with_a_reason(run):
    result = run(REAL, shared=())
    result.assert_outcomes(passed=1, skipped=1)
    result.stdout.fnmatch_lines(["SKIPPED*there is no ../shared"])


@WORKERS
def test_without_the_folder_ci_leaves_out_real_data_and_says_so(run, workers):
    result = run(REAL, "--no-skips", shared=(), workers=workers)
    result.assert_outcomes(passed=1)
    assert result.ret == pytest.ExitCode.OK
    assert result.stdout.str().count("The tests marked real_data were left out") == 1


def test_without_the_folder_any_other_skip_still_fails(run):
    run(SKIPS["in a test"], "--no-skips", shared=()).assert_outcomes(passed=1, failed=1)


def test_a_file_that_the_folder_lacks_fails_its_test(run):
    result = run(REAL, shared=["data/other.csv"])
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*it has no data/a.csv*"])


@pytest.mark.parametrize("shared", [["data/a.csv"], []])
def test_a_test_without_the_marker_may_not_read_the_folder(run, shared):
    result = run("def test_it(): shared_file('data/a.csv')", shared=shared)
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*Only a test with the marker real_data*"])


def test_a_module_may_not_read_the_folder_as_it_is_collected(run):
    result = run("pytestmark = pytest.mark.real_data\nshared_file('data/a.csv')")
    result.assert_outcomes(errors=1)


@pytest.mark.parametrize(
    ("marker", "outcomes"),
    [("", {"passed": 1, "errors": 2}), ("pytestmark = pytest.mark.real_data", {"passed": 3})],
)
def test_a_kept_fixture_hands_no_real_data_to_a_test_without_the_marker(run, marker, outcomes):
    lines = [
        marker,
        "@pytest.fixture(scope='module')\ndef year(): return shared_file('data/a.csv')",
        "@pytest.mark.real_data\ndef test_first(year): pass",
        "def test_second(year): pass",
    ]
    run("\n".join(lines)).assert_outcomes(**outcomes)


def test_an_example_may_not_be_read_from_the_folder_even_with_the_marker(run):
    result = run(REAL.replace("data/a.csv", "cases/a.json"), shared=["cases/a.json"])
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*Restate its figures*"])
