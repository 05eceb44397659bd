"""The ways in which a workbook may store the same cells."""

import io
import zipfile

import openpyxl
import pytest

from gpu_nrpa import InputError, read
from gpu_nrpa.io.tables.sheets.workbook import from_workbook
from gpu_nrpa.io.tables.sheets.writer import to_xlsx

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRINGS_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
CELLS = {
    "shared": '<c r="A1" t="s"><v>0</v></c>',
    "inline": '<c r="A1" t="inlineStr"><is><t>{}</t></is></c>',
    "formula": '<c r="A1" t="str"><f>B1</f><v>{}</v></c>',
}


def parts_of_a_workbook(cell, text):
    blank = io.BytesIO()
    openpyxl.Workbook().save(blank)
    with zipfile.ZipFile(blank) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    row = f'<row r="1">{CELLS[cell].format(text)}</row>'
    parts["xl/worksheets/sheet1.xml"] = f'<worksheet xmlns="{MAIN}"><sheetData>{row}</sheetData></worksheet>'
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{MAIN}"><si><t>{text}</t></si></sst>'
    override = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{STRINGS_TYPE}"/>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", f"{override}</Types>")
    return parts


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("1 High St_x000D_\nParis", "1 High St\nParis"),
        ("A_x000d_", "A"),
        ("_x005F_x000D_", "_x000D_"),
        ("_x005F_x005F_x005F_x0041_", "_x005F_x0041_"),
        ("box005F_1 _x12_", "box005F_1 _x12_"),
        ("_xD83D__xDE9A_", "\N{DELIVERY TRUCK}"),
        ("half _xD83D_", "half \N{REPLACEMENT CHARACTER}"),
    ],
)
def test_a_text_is_read_as_a_spreadsheet_shows_it(cell, stored, shown):
    (sheet,) = from_workbook(zipped(parts_of_a_workbook(cell, stored)))
    assert list(sheet.rows()) == [(1, [shown])]


def test_our_own_texts_that_look_like_escapes_read_back():
    texts = ["_x000D_", "pallet_x1200_a", "_x005F_x0041_", "_x0041_x0042_"]
    (sheet,) = from_workbook(to_xlsx({"visits": [texts]}))
    assert list(sheet.rows()) == [(1, texts)]


def test_strict_open_xml_is_refused_with_the_remedy(tmp_path):
    strict = "http://purl.oclc.org/ooxml/spreadsheetml/main"
    parts = {name: text.replace(MAIN, strict) for name, text in parts_of_a_workbook("shared", "id").items()}
    (tmp_path / "day.xlsx").write_bytes(zipped(parts))
    with pytest.raises(InputError, match=r"day\.xlsx: .*Strict Open XML.*save it again .*Excel Workbook"):
        read(tmp_path / "day.xlsx")
