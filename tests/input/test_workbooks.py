import io

import pytest

from support.making import HEADER, MEANS, RUNS, analyse, assert_clean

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
    with pytest.raises(ValueError, match=r"'May', 'June'.*--sheet"):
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
