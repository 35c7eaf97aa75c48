"""One LP or MPS file, read into a flat model."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.modelling.blocks.flat import FlatModel, sound
from lshaped.modelling.files.lp import read_lp
from lshaped.modelling.files.mps import read_mps
from lshaped.support.errors import InputError

__all__ = ["format_of", "read_model"]

_READERS = {".lp": read_lp, ".mps": read_mps}
_SERIAL = re.compile(r"x[0-9]{1,18}")
# Pyomo, Gurobi and PuLP write these columns of their own, for a constant or an empty expression.
_STAND_INS = ("ONE_VAR_CONSTANT", "Constant", "__dummy")
_STAND_IN_ROW = "c_e_ONE_VAR_CONSTANT"  # where Pyomo fixes its column by a row


def format_of(path: Path) -> str | None:
    """Either ".lp" or ".mps", for a file that may also be compressed."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return suffix if suffix in _READERS else None


def read_model(path: Path, sense: str | None = None) -> FlatModel:
    """`sense` overrules the file's."""
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    if (suffix := format_of(path)) is None:
        raise InputError(f"{path}: its name must end in .lp or .mps, or in .gz after that")
    model = sound(_READERS[suffix](path), str(path))
    for name in _STAND_INS:
        if name in model.column_names:
            model = _without_stand_in(model, model.column_names.index(name))
    if not model.n_columns:
        raise InputError(f"{path}: the model has no variables")
    return replace(_in_serial_order(model), sense=sense or model.sense)


def _in_serial_order(model: FlatModel) -> FlatModel:
    """An LP file lists x0, x1, … as it happens to use them, but the numbers follow the model."""
    names = model.column_names
    if not all(map(_SERIAL.fullmatch, names)):
        return model
    return model.with_columns(np.argsort([int(name[1:]) for name in names], kind="stable"))


def _without_stand_in(model: FlatModel, column: int) -> FlatModel:
    """If the column is fixed, its value moves to the constant and to the rows' bounds."""
    entries = model.matrix[:, [column]].toarray().ravel()
    lower, upper = model.lower[column], model.upper[column]
    rows = np.arange(model.n_rows)
    if _STAND_IN_ROW in model.row_names:
        row = model.row_names.index(_STAND_IN_ROW)
        is_alone = model.matrix.indptr[row + 1] - model.matrix.indptr[row] == 1
        if is_alone and entries[row] == model.row_lower[row] == model.row_upper[row] == 1:
            lower, upper, rows = max(lower, 1.0), min(upper, 1.0), np.delete(rows, row)
    if lower != upper or lower != round(lower) or column in model.hessian.indices:
        return model
    model = replace(
        model,
        constant=model.constant + model.cost[column] * lower,
        row_lower=model.row_lower - entries * lower,
        row_upper=model.row_upper - entries * lower,
    )
    return model.with_rows(rows).with_columns(np.delete(np.arange(model.n_columns), column))
