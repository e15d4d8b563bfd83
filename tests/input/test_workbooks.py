import io
import itertools
import re
import zipfile

import pytest

from support.making import HEADER, LABELS, MEANS, RUNS, analyse, assert_clean

pytest.importorskip("python_calamine")
openpyxl = pytest.importorskip("openpyxl")

UNTIDY = [["Trial 7"], [], ["", "Dose ", "", "heat", "y"], *(["", a, "", b, y] for a, b, y in RUNS)]


def xlsx(sheets, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        edit(sheet)
    book.save(out := io.BytesIO())
    return out.getvalue()


def xls(sheets):
    book = pytest.importorskip("xlwt").Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods(sheets):
    pandas = pytest.importorskip("pandas")
    with pandas.ExcelWriter(out := io.BytesIO(), engine="odf") as writer:
        for name, rows in sheets.items():
            padded = [[*row, *[None] * (5 - len(row))] for row in rows]
            pandas.DataFrame(padded).to_excel(writer, sheet_name=name, header=False, index=False)
    return out.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_the_sheet_with_the_columns_is_found(write):
    assert_clean(analyse(write({"Notes": [["see the next sheet"]], "Runs": UNTIDY})))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_text_in_the_response_is_refused_with_the_sheets_row(write):
    with pytest.raises(ValueError, match=r"row 16 of 'y' holds '<0\.5'"):
        analyse(write({"Runs": [*UNTIDY, ["", "low", "", "no", "<0.5"]]}))


def test_two_sheets_with_the_columns_need_a_choice():
    content = xlsx({"May": [HEADER, *RUNS[:9]], "June": [HEADER, *RUNS]})
    with pytest.raises(ValueError, match=r"'May', 'June'.*sheet"):
        analyse(content)
    with pytest.raises(ValueError, match="no sheet 'July'"):
        analyse(content, sheet="July")
    for sheet in ("june", 3, "3"):
        assert_clean(analyse(content, sheet=sheet))


def test_numbers_as_levels_and_text_as_numbers():
    rows = [(400 if a == "low" else 1100, b, str(y).replace(".", ",")) for a, b, y in RUNS]
    result = analyse(xlsx({"Runs": [HEADER, *rows]}))
    assert_clean(result, ((400, "no"), (1100, "no"), (400, "yes"), (1100, "yes")))
    assert "400.0" not in str(result)


def test_a_merged_level_applies_to_its_rows_but_a_merged_response_is_refused():
    sheets = {"Runs": [HEADER, *RUNS]}
    assert_clean(analyse(xlsx(sheets, lambda sheet: sheet.merge_cells("B2:B7"))))
    with pytest.raises(ValueError, match="row 3 of 'y' is merged"):
        analyse(xlsx(sheets, lambda sheet: sheet.merge_cells("C2:C3")))


def test_one_far_cell_is_refused_before_it_fills_the_memory():
    with pytest.raises(ValueError, match="50,000,000 cells"):
        analyse(xlsx({"Runs": UNTIDY}, lambda sheet: sheet.cell(1_000_000, 16_000, "x")))


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_truncated_workbook_is_called_damaged(write):
    with pytest.raises(ValueError, match="damaged"):
        analyse(write({"Runs": UNTIDY})[:700])


def test_a_long_workbook_is_read_whole_and_its_damage_reported():
    """Past 50 kB it is parsed in another thread."""
    content = xls({"Runs": [HEADER, *RUNS * 200]})
    assert len(content) > 60_000
    assert analyse(content).estimate == pytest.approx(MEANS)
    with pytest.raises(ValueError, match="damaged"):
        analyse(content[:60_000])


def ods_cells(rows, **row_options):
    """Cells are values, or (value, attributes). `row_options` go on the last row."""
    pytest.importorskip("odf")
    from odf import opendocument, table, text

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Runs")
    for i, row in enumerate(rows):
        sheet.addElement(line := table.TableRow(**(row_options if i == len(rows) - 1 else {})))
        for cell in row:
            value, options = cell if isinstance(cell, tuple) else (cell, {})
            if isinstance(value, (int, float)):
                options = options | {"valuetype": "float", "value": value}
            elif value:
                options = options | {"valuetype": "string"}
            line.addElement(element := table.TableCell(**options))
            if value != "":
                element.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.save(out := io.BytesIO())
    return out.getvalue()


def edited(content, part, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as copy,
    ):
        assert re.search(old, source.read(part))
        for name in source.namelist():
            copy.writestr(
                name, re.sub(old, new, source.read(name)) if name == part else source.read(name)
            )
    return out.getvalue()


WIDE = [(*RUNS[i][:2], *(run[2] for run in RUNS[i : i + 3])) for i in range(0, 12, 3)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "under", [[], [["", "", 1, 2, 3]], [["", "", "Rep I", "Rep II", "Rep III"]]]
)
def test_a_heading_merged_over_replicates(under):
    rows = [[*HEADER, "", ""], *under, *WIDE]
    assert_clean(analyse(xlsx({"Runs": rows}, lambda sheet: sheet.merge_cells("C1:E1"))))
    rows[0][2] = "y", {"numbercolumnsspanned": 3}
    assert_clean(analyse(ods_cells(rows)))


def test_a_heading_merged_over_other_things_is_refused():
    rows = [HEADER, ["", "", "mean", "sd", "n"], *WIDE]
    with pytest.raises(ValueError, match="do not look like replicates"):
        analyse(xlsx({"Runs": rows}, lambda sheet: sheet.merge_cells("C1:E1")))


@pytest.mark.filterwarnings("error")
def test_tall_headings():
    def merge(sheet, last="C1:C2"):
        for cells in ("A1:A2", "B1:B2", last):
            sheet.merge_cells(cells)

    content = xlsx({"Runs": [HEADER, [], *RUNS]}, merge)
    assert_clean(analyse(content))
    with pytest.raises(ValueError, match="columns are: 'dose', 'heat', 'y'$"):
        analyse(content, "z")
    content = xlsx(
        {"Runs": [HEADER, ["", "", "a", "b", "c"], *WIDE]}, lambda own: merge(own, "C1:E1")
    )
    assert_clean(analyse(content))
    assert_clean(analyse(content, ["a", "b", "c"]))


def test_merged_levels_in_ods():
    rows = [
        (a, ("no", {"numberrowsspanned": 6}) if i == 0 else "" if i < 6 else b, y)
        for i, (a, b, y) in enumerate(RUNS)
    ]
    assert_clean(analyse(ods_cells([HEADER, *rows])))


def test_a_hidden_row_is_refused_unless_it_is_to_be_used_or_skipped():
    rows = [HEADER, *RUNS]
    book = pytest.importorskip("xlwt").Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Runs")
    for i, j in itertools.product(range(13), range(3)):
        sheet.write(i, j, rows[i][j])
    sheet.row(12).hidden = True
    book.save(old := io.BytesIO())
    new = xlsx({"Runs": rows}, lambda own: setattr(own.row_dimensions[13], "hidden", True))
    for content in (new, old.getvalue(), ods_cells(rows, visibility="filter")):
        with pytest.raises(ValueError, match="row 13 is hidden.*hidden_rows"):
            analyse(content)
        assert_clean(analyse(content, hidden_rows="use"))
        assert analyse(content, hidden_rows="skip").estimate[-1] == (0.5 + 3.5) / 2


def test_a_hidden_sheet_is_read_only_by_its_name():
    def hide(sheet):
        sheet.sheet_state = "hidden" if sheet.title == "Old" else "visible"

    content = xlsx({"Old": [HEADER, *RUNS * 2], "Runs": [HEADER, *RUNS]}, hide)
    assert_clean(analyse(content))
    assert_clean(analyse(content, sheet=2))  # the first is openpyxl's empty one
    assert analyse(content, sheet="old").to_frame("pandas").n.sum() == 24


def test_an_uncalculated_formula_is_refused():
    rows = [HEADER, *RUNS[:11], ("high", "yes", "=13/2")]
    empty, sheet, value = (
        xlsx({"Runs": rows}),
        "xl/worksheets/sheet2.xml",
        rb"</f><v ?/>|</f><v></v>",
    )
    rows[-1] = "high", "yes", ("", {"formula": "of:=13/2"})
    for content in (empty, edited(empty, sheet, value, b"</f><v>0</v>"), ods_cells(rows)):
        with pytest.raises(ValueError, match="row 13 holds a formula that has never been calc"):
            analyse(content)
    assert_clean(analyse(edited(empty, sheet, value, b"</f><v>6.5</v>")))


def test_a_newer_error_value_on_another_sheet():
    content = xlsx({"Notes": [["#N/A"]], "Runs": [HEADER, *RUNS]})
    for error in (b"#SPILL!", b"#NOT-YET-INVENTED!"):
        assert_clean(analyse(edited(content, "xl/worksheets/sheet2.xml", b"#N/A", error)))


@pytest.mark.filterwarnings("ignore:the spellings")
def test_true_as_a_boolean_and_as_text_is_one_level():
    rows = [
        (a, (b == "yes") if i % 3 else str(b == "yes").upper(), y)
        for i, (a, b, y) in enumerate(RUNS)
    ]
    labels = tuple((a, b == "yes") for a, b in LABELS)
    assert_clean(analyse(xlsx({"Runs": [HEADER, *rows]})), labels)


def with_rows_added(content, rows):
    """An ods file with that XML at the end of its table."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", rows + b"</table:table>"))
    return out.getvalue()


ROW = b"<table:table-row%s>%s</table:table-row>"
TEXT_CELL = b'<table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell>'


def test_a_stray_cell_far_below_is_refused_before_the_sheet_is_read():
    gap = ROW % (b' table:number-rows-repeated="1048000"', b"<table:table-cell/>")
    stray = ROW % (
        b"",
        b'<table:table-cell table:number-columns-repeated="25"/>' + TEXT_CELL % b"x",
    )
    sheets = {"Runs": [HEADER, *RUNS]}
    for content in (
        with_rows_added(ods(sheets), gap + stray),
        xlsx(sheets, lambda sheet: sheet.cell(1_048_576, 26, "x")),
    ):
        with pytest.raises(ValueError, match="row 1,048,.*delete the stray cell"):
            analyse(content)


def test_a_formula_that_gives_empty_text_is_a_missing_value():
    blank = b'<table:table-cell table:formula="of:=&quot;&quot;"><text:p/></table:table-cell>'
    row = b"<table:table-row>%s</table:table-row>" % (
        TEXT_CELL % b"low" + TEXT_CELL % b"no" + blank
    )
    with pytest.warns(UserWarning, match="dropped 1 row with a missing response"):
        assert_clean(analyse(with_rows_added(ods({"Runs": [HEADER, *RUNS]}), row)))
