"""The grammar of the LP format, as regular expressions.

Repeats are possessive (`*+`), so that matching never backtracks and takes linear time.
"""

import re

_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
# Typographic signs count as operators, so that they give an error and never hide in a name.
_OPERATORS = r"\s\-+*^<>=:\[\]−–≤≥"
# Inside brackets anything goes, as in Gurobi's flow[a,-1] and linopy's p(2030-01-01).
_NAME = (
    rf"[^{_OPERATORS}\d.,;/)]"
    rf"(?:[^{_OPERATORS}(]++|\([^\s()]*+\)|\[[^\s\[\]]*+\]|\()*+"
)
_VALUE = rf"[-+]?+\s*+(?:{_NUMBER}|(?i:inf(?:inity)?+)(?![^{_OPERATORS}]))"
_RELATION = r"(?:<=?+|>=?+|=[<>=]?+)"
_TERM = rf"(?:{_NUMBER}(?:\s*+(?:\*\s*+)?+{_NAME})?+|{_NAME})"
_SUM = rf"(?:[-+\s]*+{_TERM}(?:\s*+[-+][-+\s]*+{_TERM})*+)?+"
_LABEL = rf"(?:{_NAME}|\d[\w.]*+)"

COMMENT = re.compile(r"\\.*")
NEXT = re.compile(r"\S")
LABEL = re.compile(rf"\s*+({_LABEL})\s*+:")
SUM = re.compile(_SUM)
# The coefficient, with its signs, and the name of each term of a SUM. Either may be empty.
TERM = re.compile(rf"\s*+(?=\S)([-+\s]*+(?:{_NUMBER})?+)[\s*]*+({_NAME}|)")
SQUARES = re.compile(r"([-+\s]*+)\[")
PRODUCT = re.compile(
    rf"([-+\s]*+)({_NUMBER})?+\s*+({_NAME})\s*+(?:\^\s*+2(?![\d.])|\*\s*+({_NAME}))"
)
END_OF_SQUARES = re.compile(r"\s*+\]\s*+/\s*+2(?![\d.])")
# A row ends its line, unless a label follows. Else "x >= 2 y" would read as "x >= 2".
ROW = re.compile(
    rf"\s*+(?:({_LABEL})\s*+:)?+(?:\s*+({_VALUE})\s*+({_RELATION}))??"
    rf"({_SUM})\s*+({_RELATION})\s*+({_VALUE})(?=[^\S\n]*+(?:\n|\Z)|\s++{_LABEL}\s*+:)"
)
BOUND = re.compile(
    rf"\s*+(?:({_VALUE})\s*+({_RELATION})\s*+)?+({_NAME})"
    rf"(?:\s*+({_RELATION})\s*+({_VALUE})(?!\S)|[^\S\n]++((?i:free))(?!\S))?+"
)
NAME = re.compile(rf"\s*+({_NAME})(?!\S)")

SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject +to|such +that|s\.t\.|st\.?|lazy +constraints",
    "bounds": r"bounds?",
    "general_constraints": r"general +constraints?|gen(?:eral)? *cons(?:trs?)?",
    "integers": r"generals?|gen|integers?",
    "binaries": r"binary|binaries|bin",
    "semicontinuous": r"semi-continuous|semi-integer|semis?",
    "sos": r"sos[12]?",
    "cuts": r"user +cuts",
    "piecewise": r"pwlobj|pwl",
    "scenarios": r"scenario(?= +\S+ *$)",
    "end": r"end",
}
# A keyword opens its line. One that an operator follows is the name of a row or of a column.
HEADER = re.compile(
    r"\n[^\S\n]*+(?=[mslbgiupe])(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in SECTIONS.items())
    + r")(?!\S)(?![^\S\n]*+(?:[:<>=*^]|free\b))",
    re.IGNORECASE | re.MULTILINE,
)
