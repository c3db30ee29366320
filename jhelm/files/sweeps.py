"""A sweep's table on disk: NetCDF as it is, or CSV with one row for each lane."""

import csv
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray

from jhelm.errors import InputError
from jhelm.files.formats import FORMAT_VERSION, is_csv, write_csv, write_netcdf
from jhelm.runtime.atomic import PathLike

_CHUNK = 4096


def field_names(table: xarray.Dataset) -> list[str]:
    """The swept inputs, then the fixed ones, then the results."""
    swept = table["status"].dims
    fixed = sorted(str(name) for name in table.coords if name not in swept)
    return [*map(str, swept), *fixed, *map(str, table.data_vars)]


def records(table: xarray.Dataset, names: list[str]) -> Iterator[tuple]:
    """These fields of each lane in turn, as plain Python values."""
    sizes = table["status"].sizes
    columns = [table[name].variable.set_dims(sizes).values for name in names]
    for first in range(0, table["status"].size, _CHUNK):
        yield from zip(*(v.flat[first : first + _CHUNK].tolist() for v in columns), strict=True)


def write_sweep(table: xarray.Dataset, path: PathLike) -> None:
    """Write a table atomically. In CSV a result that does not exist is an empty cell."""
    if not is_csv(path):
        write_netcdf(table, path)
        return
    names, marks = field_names(table), (table.attrs["title"], table.attrs["sweep_id"])
    rows = ([*map(_cell, record), *marks] for record in records(table, names))
    write_csv([*names, "body", "sweep_id"], rows, path)


def read_csv_like(blank: xarray.Dataset, path: PathLike, optional: set[str]) -> xarray.Dataset:
    """The table in a CSV file, which must have the columns and lanes of `blank`, and one identity.

    Only the `optional` columns may be missing.
    """
    marks: list[str] = []
    inputs = len(blank.coords)
    try:
        with open(path, newline="", encoding="utf-8") as file:
            header = next(reader := csv.reader(file), [])
            blank = blank.drop_vars(optional - {*header})
            names = field_names(blank)
            if header != [*names, "body", "sweep_id", "format_version"]:
                raise ValueError("its columns differ")
            columns = {name: np.empty(v.size, v.dtype) for name, v in blank.data_vars.items()}
            parsers = [_PARSERS[column.dtype.kind] for column in columns.values()]
            pairs = itertools.zip_longest(records(blank, names[:inputs]), reader, fillvalue=())
            for lane, (record, cells) in enumerate(pairs):
                marks = marks or [*cells[-2:-1], str(FORMAT_VERSION)]
                if cells[-2:] != marks or cells[:inputs] != list(map(str, record)):
                    raise ValueError(f"row {lane + 1} is not this sweep's")
                results = zip(columns.values(), parsers, cells[inputs:-3], strict=True)
                for column, parse, cell in results:
                    column[lane] = parse(cell)
    except (OSError, ValueError, KeyError, OverflowError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    table = blank.copy(data={name: v.reshape(blank["status"].shape) for name, v in columns.items()})
    table.attrs = {"sweep_id": marks[0]}
    return table


def _cell(value: Any) -> Any:
    return "" if isinstance(value, float) and math.isnan(value) else value


_PARSERS: dict[str, Any] = {
    "f": lambda cell: float(cell or "nan"),
    "i": int,
    "b": {"True": True, "False": False}.__getitem__,
    "O": str,
}
