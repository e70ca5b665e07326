"""Each stated limit on a file: what is within it is read, and what is past it is refused in words."""

import io
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base import decoding as files
from mtkit.base.errors import InputError
from mtkit.base.tomlfile import TomlFile
from mtkit.judge import results
from mtkit.judge.verification import verify
from mtkit.links.iec61850 import survey
from mtkit.record.manifest import Manifest
from mtkit.tables.formats.any_file import read_table
from mtkit.tables.formats.xls_sizes import shared_text_bytes
from mtkit.tables.series.log import read_log
from tests.faults.runs import posix_only


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(("read", "mb"), [(TomlFile, 4), (survey.survey_file, 200), (verify, 512), (read_table, 1024)])
def test_a_file_that_is_too_large(read, mb, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(mb * 2**20 + 1)

    with pytest.raises(InputError, match=f"larger than {mb} MB"):
        read(tmp_path / "large")


@posix_only
def test_a_file_without_an_end():
    with pytest.raises(InputError, match="larger than 4 MB"):
        TomlFile(Path("/dev/zero"))


def test_a_name_that_no_file_can_have():
    with pytest.raises(InputError, match="no such file"):
        files.read_bytes(Path("a\0b"), limit_mb=1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a = " + "[" * 33 + "]" * 33, "32 levels"),
        ("a = " + "{ b = " * 5000, "32 levels"),
        ("a" + ".a" * 100_000 + " = 1", "32 levels"),
        ("[a" + '."]"' * 100_000 + "]", "32 levels"),
        ("a = " + "9" * 5000, "100 digits"),
        ("a = 0x" + "f" * 5000, "100 digits"),
    ],
    ids=["lists", "tables", "dotted key", "dotted header", "digits", "hexadecimal"],
)
def test_toml_past_its_limits(line, words, saved):
    with pytest.raises(InputError, match=f"line 4: .*{words}"):
        TomlFile(saved(f'x = """\n"\n"""\n{line}\n'))


def test_toml_within_them_whatever_its_strings_and_comments_hold(saved):
    odd = "[{." * 40 + "9" * 200
    text = f"a = {'[' * 32}{']' * 32}  # {odd}\nb = \"\\\"{odd}\"\nc = '''\n'{odd}'''\nd = [{'0.5, ' * 96}]\n"

    assert TomlFile(saved(text)).data["b"] == f'"{odd}'


def nested(levels):
    return "<SCL>" + "<Private>" * (levels - 1) + "</Private>" * (levels - 1) + "</SCL>"


def test_scl_nesting(saved):
    assert survey.survey_file(saved(nested(64))).nodes == {}
    for levels in (65, 500_000):
        with pytest.raises(InputError, match="64 levels"):
            survey.survey_file(saved(nested(levels)))


def test_scl_with_too_many_elements(saved, monkeypatch):
    monkeypatch.setattr(survey, "_MOST_ELEMENTS", 1000)

    with pytest.raises(InputError, match="1,000 elements"):
        survey.survey_file(saved("<SCL>" + "<a/>" * 1000 + "</SCL>"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("declared", ['<!ENTITY a "aaaa">', '<!ATTLIST IED name CDATA "aaaa">'])
def test_scl_that_would_expand(declared, encoding, saved):
    with pytest.raises(InputError, match="DOCTYPE"):
        survey.survey_file(saved(f"<!DOCTYPE SCL [{declared}]><SCL><IED/></SCL>".encode(encoding)))


def test_an_scl_value_of_thousands_of_digits_is_no_number(saved):
    point = f'<DOI name="IntIn1"><DAI name="stVal"><Val>{"9" * 5000}</Val></DAI></DOI>'

    found = survey.survey_file(saved(f'<SCL><IED name="A"><LDevice><LN>{point}</LN></LDevice></IED></SCL>'))

    assert found.integers == {"A": {}}


def workbook(rows, prolog=""):
    plain, changed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    sheet = f"{prolog}<worksheet><sheetData>{rows}</sheetData></worksheet>"
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, sheet if name.endswith("sheet1.xml") else source.read(name))
    return changed.getvalue()


ONE = "<c><v>1</v></c>"


@pytest.mark.parametrize(
    "rows",
    [f'<row>{ONE * 31}</row><row r="1000000">{ONE}</row>', f"<row>{ONE * 16_000}</row>" + f"<row>{ONE}</row>" * 2000],
    ids=["a far row", "a wide row"],
)
def test_a_workbook_whose_cells_name_no_place_is_measured_too(rows, saved):
    with pytest.raises(InputError, match="30,000,000 cells"):
        read_table(saved(workbook(rows)))


def test_such_a_workbook_of_usual_size_is_read(saved):
    table = read_table(saved(workbook(f"<row>{ONE * 3}</row>" * 2000)))

    assert [row.cells for row in table.rows] == [[1, 1, 1]] * 2000


def test_a_workbooks_entities_are_not_expanded(saved):
    content = workbook('<row><c t="inlineStr"><is><t>&a;</t></is></c></row>', '<!DOCTYPE x [<!ENTITY a "aaaa">]>')

    with pytest.raises(InputError, match="damaged"):
        read_table(saved(content))


def test_json_records_that_would_expand(saved):
    records = [{f"key{number}": 1 for number in range(1000)}, *[{}] * 30_000]

    with pytest.raises(InputError, match="30,000,000 cells"):
        read_table(saved(json.dumps(records)))


@pytest.mark.parametrize("parse", [Manifest.parse, results.from_json])
def test_deep_json_is_no_output_of_ours(parse):
    assert parse(b"[" * 100_000) is None


def test_a_long_cell_and_an_open_quote_are_told_apart(saved):
    with pytest.raises(InputError, match=r"line 2: .*128 KB"):
        read_table(saved("a,b\n1," + "x" * 200_000 + "\n2,3\n"))
    with pytest.raises(InputError, match=r"line 2: .*never closed"):
        read_table(saved('a,b\n1,"x\n' + "2,3\n" * 50_000))


@pytest.mark.parametrize("cell", ["x" * 2**17 + "x", "1" * 3 * 2**20, f'"{"x" * 200_000}"'], ids=range(3))
@pytest.mark.parametrize("end", ["\n", "\r"])
def test_a_long_cell_is_refused_late_in_a_long_log_too(cell, end, saved):
    rows = [f"{1_773_072_000 + n},{cell if n == 70_000 else 5.5}" for n in range(80_000)]

    with pytest.raises(InputError, match=r"line 70002: .*128 KB"):
        read_log(saved(end.join(["time,kW", *rows, ""]).encode()))


def xls(texts, rows):
    """The last text is repeated down a column."""
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("log")
    sheet.write_rich_text(0, 1, ["rich ", ("text", xlwt.Font())])
    for row, text in enumerate([*texts, *texts[-1:] * rows]):
        sheet.write(row, 0, text)
    book.save(content)
    return content.getvalue()


@given(st.lists(st.tuples(st.sampled_from("x電"), st.integers(1, 20_000)), min_size=1, max_size=5))
def test_the_text_of_an_xls_file_is_counted_as_it_is_stored(shapes):
    stored = [count * (1 if letter == "x" else 2) for letter, count in shapes]

    counted = shared_text_bytes(xls([letter * count for letter, count in shapes], 3))

    assert counted == len("rich text") + sum(stored) + 3 * stored[-1]


def test_a_long_text_counts_as_often_as_an_xls_file_repeats_it(saved):
    assert len(read_table(saved(xls(["電" * 30_000, "short"], 20_000))).rows) == 20_002
    with pytest.raises(InputError, match="repeats long text"):
        read_table(saved(xls(["short", "電" * 30_000], 20_000)))


def test_deep_json_is_called_so(saved):
    with pytest.raises(InputError, match="nested too deeply"):
        read_table(saved("[" * 200_000 + "]" * 200_000))


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_long_text_counts_as_often_as_cells_repeat_it(saved):
    def repeating(place):
        with zipfile.ZipFile(io.BytesIO(workbook(f'<row><c t="s"><v>{place}</v></c></row>' * 1100))) as plain:
            members = {name: plain.read(name) for name in plain.namelist()}
        texts = f"<sst><si><t>short</t></si><si><t>{'x' * 2**20}</t></si></sst>"
        return saved(zipped(members | {"xl/sharedStrings.xml": texts}))

    assert len(read_table(repeating(0)).rows) == 1100
    with pytest.raises(InputError, match="repeats long text"):
        read_table(repeating(1))
    cell = f'<table:table-cell office:value-type="string"><text:p>{"x" * 2**20}</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="1100">{cell}</table:table-row>'
    with pytest.raises(InputError, match="repeats long text"):
        read_table(saved(zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": row})))
