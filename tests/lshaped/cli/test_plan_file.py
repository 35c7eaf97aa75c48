import pytest

from lshaped import InputError
from lshaped.cli.plan_file import read_plan

NAMES = ["bread", "crème €"]


@pytest.fixture
def read(tmp_path):
    def read(text, names=NAMES, encoding="utf-8", file="first.csv"):
        (tmp_path / file).write_bytes(text.encode(encoding))
        return read_plan(tmp_path / file, names).tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        '"column","value"\r\n"bread",1234.5\r\n"crème €",-2.0\r\n',
        "column,value\ncrème €,-2\nbread,1.2345E+03",
        "bread,1234.5\ncrème €,-2",
        ",0\nbread,1234.5\ncrème €,-2",
        "Column;Value\rbread;1234,5\rcrème €;-2\r",
        "sep=;\ncolumn;value\nbread;1.234,50\ncrème €;−2,000",
        'column,value\nbread,"1,234.50"\ncrème €,-2.000',
        "column\tvalue\nbread\t1\u00a0234,5\ncrème €\t-2",
        "Plan for 2031,,\n,,\ncolumn,value,\n bread , 1234.5 ,\n,,\ncrème €,-2,\n,,\n",
        "row,value,note,column\n1,1234.5,ask Jo,bread\n2,-2,,crème €",
        "bread,1234.5\ncre\u0300me €,-2",
        '{"crème €": -2, "bread": 1234.5}',
    ],
)
def test_the_ways_in_which_a_plan_is_saved(read, text):
    assert read(text) == [1234.5, -2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert read("column;value\r\nbread;1,125\r\ncrème €;2\r\n", encoding=encoding) == [1.125, 2]


def test_names_that_a_spreadsheet_changes(read):
    names = ["=a", "'=a", "-b", "007", "value"]
    assert read("column,value\n'=a,1\n''=a,2\n-b,3\n7,4\nvalue,5", names) == [1, 2, 3, 4, 5]
    assert read("column,value\n1,5\n0,4", ["0", "1"]) == [4, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("column,value\nbread,1\ncrème €,2\nbread,3", "line 4: 'bread' is given twice"),
        ('{"bread": 1, "crème €": 2, "bread": 3}', "'bread' is given twice"),
        ('{"status": "infeasible", "x": null}', "has no plan"),
        ('{"bread": null, "crème €": 2}', "the value of 'bread' is not a number"),
        ("column,value\nbread,1\n,2", "line 3: the name is missing"),
        ("column,value\nbread,1", "has no value for 'crème €'"),
        ("rye,7\nbread,1\ncrème €,2", "names 'rye' in addition"),
        ("column,value\nbread,\ncrème €,2", "line 2: the value of 'bread' is missing"),
        ("column,value\nbread,=1+1\ncrème €,2", "'=1\\+1', which is not a number"),
        ("column,value\nbread,1e999\ncrème €,2", "infinity"),
        ("column,value\nbread,1,5\ncrème €,2", "line 2: a number stands in a column with no"),
        ('column,value\nbread,"1,500"\ncrème €,2', "may mean 1.5 or 1500"),
        ("column;value\nbread;1.500\ncrème €;2", "may mean 1.5 or 1500"),
        ("name,old,new\nbread,1,2\ncrème €,3,4", "the plan with 'value'"),
        ("column,value\n", "holds no values"),
        ("", "nor a table"),
        ("PK\x03\x04...", "workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
