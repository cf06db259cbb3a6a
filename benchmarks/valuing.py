"""Time and peak memory of `gateclosure value`, for a generated year of hours in four markets.

All cases but the first make three plans: with perfect foresight, and both back-casts.

python -m benchmarks.valuing
"""

from tempfile import TemporaryDirectory

from benchmarks.processes import MACHINE, measure

_FOUR = "markets={day_ahead={},intraday={},%s={},%s={}}"
_CASES = {
    "Nordics, one plan": ["battery", _FOUR % ("mfrr_up", "mfrr_down"), "backcasts=[]"],
    "Nordics, hourly reserves": ["battery", _FOUR % ("mfrr_up", "mfrr_down")],
    "Germany, weekly reserves": [
        *("battery", "regime=germany", "ignore_barriers=true"),
        _FOUR % ("primary", "secondary_up"),
    ],
    "Nordics, cars": ["cars", _FOUR % ("mfrr_up", "mfrr_down")],
}


def main() -> None:
    print(MACHINE)
    for name, (file, *keys) in _CASES.items():
        settings = [word for key in keys for word in ("--set", key)]
        with TemporaryDirectory() as folder:
            arguments = ["value", file, *settings, "--out", folder, "--overwrite"]
            median = sorted(measure(*arguments) for _ in range(3))[1]
        print(f"{name}: {median}", flush=True)


if __name__ == "__main__":
    main()
