"""Tables of runs that no solver made."""

import itertools

from experiments.runs import as_table

_USUAL = {"size": "ex1", "n": 8, "m": 5, "n1": 6, "m1": 4, "N": 16, "seed": 0, "tol": 1e-3}
_USUAL |= {"method": "paper", "backend": "auto", "rel_tol": 0.0, "time_limit": 9.99, "options": ""}
_USUAL |= {"status": "optimal", "objective": 10.0, "NFE": 0, "NOP": 3, "NIE": 3, "wall": 0.5}
_USUAL |= {"de_wall": 1.0, "speedup": 2.0, "HST": 110, "LST": 100, "de_HST": 150, "de_LST": 100}


def made_up(**values):
    """A run for each combination of these columns' values."""
    rows = [
        _USUAL | dict(zip(values, each, strict=True))
        for each in itertools.product(*values.values())
    ]
    for number, row in enumerate(rows):
        of_data = [
            word for word in row["options"].split() if not word.startswith(("method", "groups"))
        ]
        data = [row[name] for name in ("size", "n", "N", "seed")], of_data
        row |= {"run": f"run{number}", "fingerprint": str(data)}
    return as_table(rows)
