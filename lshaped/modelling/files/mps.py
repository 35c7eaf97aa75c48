"""The MPS format.

HiGHS reads a file several times faster than the reader of SMPS cores does, but it takes "1,5" for 1
and passes over what it does not know. So it gets only files that are plain from top to bottom. Any
other, and any that it warns of, goes to the reader that names the line at fault.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from lshaped.modelling.blocks.flat import FlatModel, sparse
from lshaped.smps.core import OBJECTIVE, Core, row_bounds
from lshaped.smps.core_file import read_core
from lshaped.support.files import read_text

_NUMBER = r" ++[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_NAME = r" ++[!-#%-~][!-~]*+"  # printable ASCII. A leading $ may open a remark.
_END = r" *+\n"
# HiGHS takes these for the header of a section, however the line goes on.
_NO_KEYWORD = r"(?! ++(?i:NAME |OBJSENS|QCMATRIX |[QC]SECTION ))"
_PAIRS = rf"(?:{_NO_KEYWORD}{_NAME}{_NAME}{_NUMBER}(?:{_NAME}{_NUMBER})?+{_END})"
_PLAIN = re.compile(
    rf"(?:\*SENSE:(?P<comment>Max|Min)imize\n|\*(?!.*SENSE).*\n)*+NAME(?: .*)?\n"
    rf"(?:OBJSENSE{_END} ++(?P<sense>MAX|MIN){_END})?+"
    rf"ROWS{_END} ++N(?P<goal>{_NAME}){_END}(?: ++[ELG]{_NAME}{_END})*+"
    rf"COLUMNS{_END}(?:{_PAIRS}|{_NO_KEYWORD}{_NAME} ++'MARKER' ++'INT(?:ORG|END)'{_END})++"
    rf"RHS{_END}(?P<sides>{_PAIRS}*+(?:RANGES{_END}{_PAIRS}*+)?+)"
    rf"(?P<bounds>BOUNDS{_END}(?: (?:LO|UP|FX|LI|UI){_NAME}{_NAME}{_NUMBER}{_END}"
    rf"| (?:FR|MI|PL|BV){_NAME}{_NAME}{_END})*+)?+ENDATA\s*+",
    re.ASCII,
)
_SET, _BOUND_SET = re.compile(r"(?m)^ ++(\S++)"), re.compile(r"\n \w\w ++(\S++)")


def read_mps(path: Path) -> FlatModel:
    return read_plain(read_text(path).replace("\r\n", "\n")) or from_core(read_core(path))


def read_plain(text: str) -> FlatModel | None:
    """By HiGHS, or None if the text leaves any room for doubt."""
    import highspy

    plain = _PLAIN.fullmatch(text)
    if plain is None or (plain["comment"] and plain["sense"]):
        return None
    highs, complaints = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "model.mps"  # in the one encoding that HiGHS knows
        copy.write_bytes(text.encode())
        status = highs.readModel(str(copy))
    if status != highspy.HighsStatus.kOk or any("WARNING" in each for each in complaints):
        return None
    lp = highs.getLp()
    columns, rows, entries = lp.col_names_, lp.row_names_, lp.a_matrix_
    if len(set(columns)) < lp.num_col_ or len(set(rows)) < lp.num_row_:
        return None
    # It takes a set for the column or the row of the same name.
    sides, bounds = _SET.findall(plain["sides"]), _BOUND_SET.findall(plain["bounds"] or "")
    if set(bounds).intersection(columns) or set(sides).intersection([*rows, plain["goal"].strip()]):
        return None
    matrix = sp.csc_array(
        (np.array(entries.value_, float), entries.index_, entries.start_), (len(rows), len(columns))
    )
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    # HiGHS makes a column for a bound on an unknown name, and readers differ on a negative upper.
    is_unused = (np.diff(matrix.indptr) == 0) & (np.array(lp.col_cost_) == 0)
    if is_unused[-1] or (lower > upper).any():
        return None
    kinds = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    return FlatModel(
        sense=(plain["comment"] or plain["sense"] or "min").lower(),
        constant=lp.offset_,
        cost=np.array(lp.col_cost_),
        hessian=sparse((len(columns), len(columns))),
        matrix=matrix.tocsr(),
        row_lower=np.array(lp.row_lower_, float),
        row_upper=np.array(lp.row_upper_, float),
        lower=lower,
        upper=upper,
        integer=np.array(kinds or [False] * len(columns)),
        column_names=columns,
        row_names=rows,
    )


def from_core(core: Core) -> FlatModel:
    size, count = len(core.columns), len(core.row_names)
    rows, columns = np.array(list(core.entries), np.int64).reshape(-1, 2).T
    values = np.array([value for value, _ in core.entries.values()])
    is_cost = rows == OBJECTIVE
    left, right = np.array(list(core.hessian), np.int64).reshape(-1, 2).T
    hessian = sparse((size, size), left, right, [value for value, _ in core.hessian.values()])
    (row_lower, row_upper), (lower, upper) = row_bounds(*core.sides()), core.bounds()
    return FlatModel(
        sense=core.sense or "min",
        constant=core.constant,
        cost=core.costs() + 0.0,
        hessian=hessian,
        matrix=sparse((count, size), rows[~is_cost], columns[~is_cost], values[~is_cost]),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=core.integer_mask(),
        column_names=list(core.columns),
        row_names=core.row_names,
    )
