"""A PyPSA network as tables, from its CSV folder or its netCDF file."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.importing.source_tables import Components, as_times, read_frame
from simulator.common.errors import InputError

_Fixed = dict[str, pd.DataFrame]  # by kind of component
_Varying = dict[str, dict[str, pd.DataFrame]]  # and by attribute


class PypsaTables(NamedTuple):
    """The snapshots with their weights, and the components by the name of their list."""

    snapshots: pd.DataFrame
    times: pd.DatetimeIndex | None
    components: dict[str, Components]


def read_pypsa(path: Path) -> PypsaTables:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    fixed, varying = _from_folder(path) if path.is_dir() else _from_netcdf(path)
    if "buses" not in fixed:
        raise InputError(
            f"{path}: it has no buses. Give what PyPSA's export_to_csv_folder or export_to_netcdf "
            "wrote."
        )
    snapshots = fixed.pop("snapshots", pd.DataFrame(index=["now"]))
    if "period" in (snapshots.index.name, *snapshots):
        raise InputError(f"{path}: it has several investment periods. Export one of them.")
    labels = next((snapshots[n] for n in ("snapshot", "name") if n in snapshots), snapshots.index)
    components = {}
    for kind, table in fixed.items():
        origin = str(path / f"{kind}.csv") if path.is_dir() else f"{path}, {kind}"
        own = {
            attribute: _in_order(frame, snapshots.index, pd.Index(labels), f"{origin}, {attribute}")
            for attribute, frame in varying[kind].items()
        }
        components[kind] = Components(origin, table, own, len(snapshots))
    return PypsaTables(snapshots, as_times(list(labels)), components)


def _in_order(
    frame: pd.DataFrame, numbers: pd.Index, labels: pd.Index, origin: str
) -> pd.DataFrame:
    """Older versions label a series' rows by their times, and later ones by their numbers."""
    for index in (numbers, labels):
        if frame.index.is_unique and index.isin(frame.index).all():
            return frame.loc[index]
    raise InputError(f"{origin}: its rows are not those of the snapshots. Export it again.")


def _from_folder(folder: Path) -> tuple[_Fixed, _Varying]:
    fixed, varying = dict[str, pd.DataFrame](), defaultdict[str, dict[str, pd.DataFrame]](dict)
    for file in sorted(folder.glob("[!.]*.csv")):
        kind, _, attribute = file.stem.partition("-")
        if kind not in ("shapes", "sub_networks", "network"):
            (varying[kind] if attribute else fixed)[attribute or kind] = read_frame(file)
    return fixed, varying


def _from_netcdf(path: Path) -> tuple[_Fixed, _Varying]:
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            f'{path}: netCDF needs an extra. Add it: pip install ".[import]"'
        ) from None
    try:
        with netCDF4.Dataset(path.resolve()) as file:
            file.set_auto_mask(False)
            return _netcdf_tables(file.variables)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read as netCDF ({error.strerror}). Give the file that "
            "export_to_netcdf wrote, or the folder of export_to_csv_folder."
        ) from error


def _netcdf_tables(variables: dict[str, Any]) -> tuple[_Fixed, _Varying]:
    fixed, varying = dict[str, pd.DataFrame](), defaultdict[str, dict[str, pd.DataFrame]](dict)
    for name, variable in variables.items():
        if variable.dimensions == (name,) and "_t_" not in name:
            fixed[name.removesuffix("_i")] = pd.DataFrame(index=_values(variable))
    for name, variable in variables.items():
        match variable.dimensions:
            case (rows,) if rows != name and (kind := rows.removesuffix("_i")) in fixed:
                fixed[kind][name.removeprefix(f"{kind}_")] = _values(variable)
            case ("snapshots", columns):
                kind, _, attribute = name.partition("_t_")
                labels = _values(variables["snapshots"]), _values(variables[columns])
                varying[kind][attribute] = pd.DataFrame(variable[:], *labels)
    return {k: t for k, t in fixed.items() if k not in ("shapes", "sub_networks")}, varying


def _values(variable: Any) -> np.ndarray:
    from netCDF4 import num2date

    if " since " in getattr(variable, "units", ""):
        return np.array(num2date(variable[:], variable.units, "proleptic_gregorian"), dtype=str)
    return np.asarray(variable[:])
