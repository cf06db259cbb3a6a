"""How fast runs are beside ASSUME and version 0.1.0, and how they grow with the system.

python -m benchmarks.speed [PART ...]
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import assume_race, release
from benchmarks.processes import MACHINE, Cost, compile_packages, measure, typical
from benchmarks.systems import write_crowd, write_transformers, write_zones

_YEAR = "--set", "start=2021-01-01", "--set", "end=2021-12-31"
_THIS_YEAR = "--set", "start=2026-01-01", "--set", "end=2026-12-31"
_SIXTY_DAYS = "--set", "start=2021-01-01", "--set", "end=2021-03-01"
_TENTH_OF_A_YEAR = "--set", "start=2021-01-01", "--set", "end=2021-02-05"


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self._folder, self._repeats = folder, repeats
        self._peer_rates: dict[str, float] = {}

    def peer(self) -> None:
        theirs, ours = assume_race.race(self._folder, self._repeats)
        print("The prices agree to the cent in every hour.")
        for name, cost in ours.items():
            print(f"gateclosure, {name}: {cost}")
        for name, cost in theirs.items():
            self._peer_rates[name] = rate = assume_race.PARTY_HOURS / cost.seconds
            ratios = ", ".join(f"{cost.seconds / c.seconds:.1f} times {n}" for n, c in ours.items())
            print(f"ASSUME, {name}: {cost}, {rate:,.0f} party-hours a second. {ratios}")

    def year(self) -> None:
        short = self._run("36 days of norway", "norway", *_TENTH_OF_A_YEAR)
        long = self._run("365 days of norway", "norway", *_YEAR)
        _print_growth(short, long)
        manifest = json.loads((self._folder / "run" / "manifest.json").read_text("utf-8"))
        rate = len(manifest["scenario"]["agents"]) * 365 * 24 / long.seconds
        print(f"That is {rate:,.0f} party-hours a second.")
        for name, peer_rate in self._peer_rates.items():
            print(f"Over ASSUME's rate with {name}: {rate / peer_rate:.2f}")

    def nordics(self) -> None:
        self._run("365 days of nordics", "nordics", *_THIS_YEAR)

    def release(self) -> None:
        """Both run the same files, one straight after the other."""
        home = release.unpack(self._folder)
        norway = home / "scenarios" / "shipped" / "norway.toml"
        for title, arguments in {
            "60 days of 0.1.0's norway": (norway, *_SIXTY_DAYS),
            "A week of 1000 parties": (write_crowd(self._folder, 1000, days=7),),
        }.items():
            command = "run", *arguments, "--out", home / "run", "--overwrite"
            then = typical([release.measure(home, *command) for _ in range(self._repeats)])
            now = self._run(title, *arguments)
            print(f"Version 0.1.0: {then}, which is {then.seconds / now.seconds:.2f} times ours")

    def parties(self) -> None:
        self._tenfold("parties", write_crowd, 100)

    def zones(self) -> None:
        self._tenfold("zones", write_zones, 5)

    def transformers(self) -> None:
        self._tenfold("transformers", write_transformers, 20)

    def cores(self) -> None:
        experiment = "compare", "norway", "--vary", "markets.settlement.pricing=single,dual"
        seconds = []
        for jobs in (1, 2):
            with TemporaryDirectory() as out:
                size = "--set", "end=2021-12-04", "--seeds", 4, "--jobs", jobs
                seconds.append(measure(*experiment, *size, "--out", out).seconds)
            print(f"8 runs of 4 days of norway with --jobs {jobs}: {seconds[-1]:.1f} s")
        print(f"Two cores over one: {seconds[0] / seconds[1]:.2f}", flush=True)

    def help(self) -> None:
        print(f"--help: {typical([measure('--help') for _ in range(11)]).seconds:.2f} s")

    def minutes(self) -> None:
        week, quarters = ("norway", "--set", "end=2021-12-07"), ("--set", "step_minutes=15")
        by_minute = "--set", "balancing.resolution_minutes=1"
        flat = self._run("A week of norway at 15 minutes", *week, *quarters)
        for title, steps in (("hours", ()), ("quarter-hours", quarters)):
            fine = self._run(f"By the minute, within {title}", *week, *steps, *by_minute)
            _print_growth(flat, fine)

    def _tenfold(self, what: str, write: Callable[[Path, int, int], Path], few: int) -> None:
        small, large = (
            self._run(f"2 days of {count} {what}", write(self._folder, count, 2))
            for count in (few, 10 * few)
        )
        _print_growth(small, large)

    def _run(self, title: str, *arguments: object) -> Cost:
        """A run whose audit fails ends the benchmark."""
        command = "run", *arguments, "--out", self._folder / "run", "--overwrite"
        cost = typical([measure(*command) for _ in range(self._repeats)])
        print(f"{title}: {cost}", flush=True)
        return cost


def _print_growth(small: Cost, large: Cost) -> None:
    time, memory = large.seconds / small.seconds, large.peak_mb / small.peak_mb
    print(f"{time:.1f} times the time, and {memory:.2f} times the memory")


def main() -> None:
    parts = [name for name in vars(Bench) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [part for part in parts if part != "nordics"]  # which takes ten minutes alone
    choice = f"any of {', '.join(parts)}; by default all but nordics"
    parser.add_argument("parts", nargs="*", help=choice)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}. Choose from {', '.join(parts)}.")
    print(MACHINE)
    compile_packages()
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.repeats)
        for part in options.parts or usual:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
