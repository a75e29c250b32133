"""Files as people save them give what a clean one gives, or a message."""

import gzip
import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas
import pytest
import xlsxwriter
from odf import office, opendocument, style, table, text

import obdb
from obdb.formats.spreadsheets import xlsx
from obdb.formats.spreadsheets.binary_excel import read_binary_excel
from tests.obdb.table_import.previews import preview, said, values

CLEAN = (
    "id,Title,year,price,First sold,in stock,shelf\n"
    'B1,"Écoles, hier",1998,1234.5,1998-03-25,true,007\n'
    'B2,"Two\nlines",2004,8,2004-11-02,false,120\n'
)
EXPECTED = [
    (row, column, lexical, datatype)
    for row, cells in {
        "B1": ("Écoles, hier", "1998", "1234.5", "1998-03-25", "true", "007"),
        "B2": ("Two\nlines", "2004", "8.0", "2004-11-02", "false", "120"),
    }.items()
    for column, lexical, datatype in zip(
        ("title", "year", "price", "firstSold", "inStock", "shelf"),
        cells,
        ("string", "integer", "decimal", "date", "boolean", "string"),
        strict=True,
    )
]
HEADER = CLEAN.partition("\n")[0].split(",")
ROWS = [
    ["B1", "Écoles, hier", 1998, 1234.5, date(1998, 3, 25), True, "007"],
    ["B2", "Two\nlines", 2004.0, 8, date(2004, 11, 2), False, "120"],
]
GERMAN = (
    "ID;TITLE;Year;Price;first_sold;InStock;shelf\r\n"
    'B1;Écoles, hier;1998,0;1.234,50 €;25.03.1998;WAHR;="007"\r\n'
    'B2;"Two\r\nlines";2004,0;8,00 €;2.11.2004;FALSCH;="120"\r\n'
)
TABS = re.sub(",(?! )", "\t", CLEAN)


def workbook(rows, change=None, **options):
    file = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "d/m/yy", **options}
    with xlsxwriter.Workbook(file, options) as book:
        sheet = book.add_worksheet("Books")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        if change:
            change(book, sheet)
    return file.getvalue()


def ods_cell(value, **more):
    if isinstance(value, bool):
        more |= {"valuetype": "boolean", "booleanvalue": str(value).lower()}
    elif isinstance(value, int | float):
        more |= {"valuetype": "float", "value": value}
    elif isinstance(value, date):
        more |= {"valuetype": "date", "datevalue": value.isoformat()}
    cell = table.TableCell(**{"valuetype": "string", **more})
    cell.addElement(note := office.Annotation())
    note.addElement(text.P(text="a comment"))
    for line in value.split("\n") if isinstance(value, str) else ["as shown"]:
        cell.addElement(text.P(text=line))
    return cell


def ods(rows):
    """With a hidden sheet before it, and the empty rows and columns that LibreOffice writes."""
    document = opendocument.OpenDocumentSpreadsheet()
    document.automaticstyles.addElement(hidden := style.Style(name="hidden", family="table"))
    hidden.addElement(style.TableProperties(display="false"))
    sheets = {
        table.Table(name="Old", stylename=hidden): [["id", "x"], ["1", "2"]],
        table.Table(name="Books"): rows,
    }
    for sheet, own in sheets.items():
        for cells in own:
            sheet.addElement(row := table.TableRow())
            row.addElement(table.TableCell(numbercolumnsrepeated=2))
            for cell in cells:
                row.addElement(cell if hasattr(cell, "qname") else ods_cell(cell))
            row.addElement(table.TableCell(numbercolumnsrepeated=16000))
        sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
        document.spreadsheet.addElement(sheet)
    document.write(file := io.BytesIO())
    return file.getvalue()


def by_openpyxl():
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Books")
    for row in ([], ["Our books"], [], HEADER, *ROWS, ["Total", None, None, 1242.5]):
        sheet.append([None, *row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def formatted(book, sheet):
    sheet.write(1, 6, 7, book.add_format({"num_format": "000"}))
    sheet.write(1, 3, 1234.5, book.add_format({"num_format": '[$USD-409] #,##0.00 "days"'}))
    sheet.write_formula(2, 3, "=0.1*80", value=8.000000000000002)
    sheet.write_rich_string(1, 1, "Écoles, ", book.add_format({"bold": True}), "hier")


FORMS = {
    "clean": lambda: CLEAN,
    "utf-16 with tabs": lambda: TABS.encode("utf-16"),
    "German": lambda: "\ufeff" + GERMAN,
    "sep=": lambda: "sep=^\n" + TABS.replace("\t", "^"),
    "old Mac": lambda: CLEAN.replace("\n", "\r"),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "decomposed": lambda: CLEAN.replace("É", "E\u0301"),
    "padded": lambda: re.sub(",(?! )", " , ", CLEAN),
    "titles and notes": lambda: (
        "Books, old, new\nExported:;1.1.2020\n;;\n" + GERMAN + "\nTotal;;;1.242,50\nSource: us\n"
    ),
    "empty rows and columns": lambda: "\n" + re.sub("(?m)^(?=B|id)", ",,,\n,", CLEAN),
    "two files joined": lambda: CLEAN.replace("B2", "\ufeff" + ",".join(HEADER) + "\nB2"),
    "pandas' index": lambda: "," + CLEAN.replace("B1", "0,B1").replace("B2", "1,B2"),
    "American": lambda: (
        CLEAN.replace("1998-03-25", "3/25/1998 0:00")
        .replace("2004-11-02", '"Tuesday, November 2nd, 2004"')
        .replace("1234.5", '"$1,234.50"')
    ),
    "xlsx": lambda: workbook([HEADER, *ROWS]),
    "xlsx of 1904": lambda: workbook([HEADER, *ROWS], date_1904=True),
    "xlsx with formats": lambda: workbook([HEADER, *ROWS], formatted),
    "xlsx with inline text": lambda: workbook(
        [HEADER, *ROWS], in_memory=False, constant_memory=True
    ),
    "xlsx on a second sheet": by_openpyxl,
    "ods": lambda: ods([["Our books"], HEADER, *ROWS]),
    "data frame": lambda: pandas.read_csv(
        io.StringIO(CLEAN), dtype={"shelf": str, "year": float}, parse_dates=[4], index_col="id"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_what_a_clean_file_gives(form):
    report = preview(FORMS[form]())
    assert (values(report), report.rows, report.problems) == (EXPECTED, 2, ())


def test_a_clean_file_gets_no_warning_and_what_is_left_out_does():
    assert preview(CLEAN).warnings == ()
    told = said(preview(FORMS["titles and notes"]()))
    assert "took row 4 for the header" in told and 'row 8, "Total 1.242,50"; row 9' in told
    assert "read the sheet 'Books'. Choose another with --sheet: 'Old' (hidden)" in said(
        preview(FORMS["ods"]())
    )


def test_options_say_what_the_file_does_not():
    assert values(preview(GERMAN.encode("cp1252"), encoding="cp1252")) == EXPECTED
    assert values(preview(TABS.replace("\t", "~"), separator="~")) == EXPECTED
    assert values(preview("a,b,c,d,e,f,g\n" + CLEAN, header=2)) == EXPECTED
    assert values(preview(FORMS["ods"](), sheet="old")) == [("1", "x", "2", "integer")]
    assert values(preview(by_openpyxl(), sheet=2)) == EXPECTED


def test_shared_strings_past_those_in_memory(monkeypatch):
    monkeypatch.setattr(xlsx, "_HELD_CHARACTERS", 30)
    assert values(preview(FORMS["xlsx"]())) == EXPECTED


def test_the_reader_of_binary_workbooks_gives_the_same_cells():
    """Nothing here writes xls, but Calamine gives all its formats alike."""
    [sheet] = read_binary_excel(io.BytesIO(FORMS["xlsx"]()), "a.xls").sheets
    assert list(sheet.rows())[1:] == [
        (2, ["B1", "Écoles, hier", "1998", "\x011234.5", "1998-03-25", "true", "007"]),
        (3, ["B2", "Two\nlines", "2004", "8", "2004-11-02", "false", "120"]),
    ]


def test_a_workbooks_numbers_are_never_ambiguous_and_keep_their_kind():
    def change(book, sheet):
        for at, (value, code) in enumerate(
            [(0.125, "0.0%"), (time(13, 30), "h:mm"), (timedelta(hours=36), "[h]:mm")], 2
        ):
            sheet.write(1, at, value, book.add_format({"num_format": code}))

    rows = [["id", *"abcdef"], [1, 1.234, 0, 0, 0, datetime(1900, 1, 5, 8, 30), "_x0041_"]]
    report = preview(workbook(rows, change))
    assert report.warnings == ()
    assert [each[2:] for each in values(report)] == [
        ("1.234", "decimal"),
        ("0.125", "decimal"),
        ("13:30:00", "time"),
        ("PT129600S", "dayTimeDuration"),
        ("1900-01-05T08:30:00", "dateTime"),
        ("_x0041_", "string"),
    ]


def test_merged_cells():
    def change(_, sheet):
        for cells, value in {"A1:A2": "id", "B1:C1": "Size", "B3:B4": 5}.items():
            sheet.merge_range(cells, value)

    rows = [[], [None, "w", "h"], ["a", None, 1], ["b", None, 2]]
    assert [each[:3] for each in values(preview(workbook(rows, change)))] == [
        ("a", "sizeW", "5"),
        ("a", "sizeH", "1"),
        ("b", "sizeW", "5"),
        ("b", "sizeH", "2"),
    ]
    rows = [["id", "x"], ["a", ods_cell(5, numberrowsspanned=2)], ["b", table.CoveredTableCell()]]
    assert [each[:3] for each in values(preview(ods(rows)))] == [("a", "x", "5"), ("b", "x", "5")]


def test_errors_and_formulas_without_values():
    book = openpyxl.Workbook()
    for row in (["id", "x"], ["a", 1], ["b", "#DIV/0!"], ["c", "=B2*2"], ["d", "#N/A"]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    report = preview(file.getvalue())
    assert values(report) == [("a", "x", "1", "integer")]
    assert report.problems == (
        "row 3, column x: the cell has the error #DIV/0!",
        "row 4, column x: the formula was saved without its value",
    )
    assert "a formula in row 2 has the value 0" in said(preview(workbook([["x"], ["=1+1"]])))


def test_a_data_frame_with_lists_and_missing_values():
    frame = pandas.DataFrame(
        {
            "tags": [["a", "b"], None],
            "n": pandas.array([None, 2], "Int64"),
            "x": pandas.array([0.1, None], "float32"),
            "at": pandas.to_datetime([None, "2020-01-02T03:04:05+01:00"]),
        }
    )
    assert values(preview(frame)) == [
        ("1", "tags", "a", "string"),
        ("1", "tags", "b", "string"),
        ("1", "x", "0.1", "decimal"),
        ("2", "n", "2", "integer"),
        ("2", "at", "2020-01-02T03:04:05+01:00", "dateTime"),
    ]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('id\tx\na\t"Hi" there\n', [("a", "x", '"Hi" there')]),
        ('id,x\na,"say \\"hi\\""\n', [("a", "x", 'say "hi"')]),
        ("id,x\na,b;c;d\n", [("a", "x", "b;c;d")]),
        ("id;x\na;1,5\n", [("a", "x", "1.5")]),
        ("# made by us, today\nid,x\na,b\n# more\n", [("a", "x", "b")]),
        ("x,y\nBoise,ID\n", [("1", "x", "Boise"), ("1", "y", "ID")]),
        ("id,x\na b/c#,y\n..,z\n", [("a%20b%2Fc%23", "x", "y"), ("%2E%2E", "x", "z")]),
        ("id,x\n1.0,y\n2.0,z\n", [("1", "x", "y"), ("2", "x", "z")]),
        ("id,x\n1.10,y\n1.1,z\n", [("1.10", "x", "y"), ("1.1", "x", "z")]),
        ("id,x\n007,y\nurn:x:é,z\n", [("007", "x", "y"), ("urn:x:é", "x", "z")]),
        ("id,Année de vente,书名\na,b,c\n", [("a", "annéeDeVente", "b"), ("a", "书名", "c")]),
        ("id,,rdfs:label\na,b,c\n", [("a", "column2", "b"), ("a", "rdfs:label", "c")]),
        ("id,2019,2020\na,b,c\n", [("a", "2019", "b"), ("a", "2020", "c")]),
    ],
)
def test_cells_ids_and_headers(source, expected):
    assert [each[:3] for each in values(preview(source))] == expected


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ("id,x\na,b,c\nd,e\n", "row 2: it has 3 cells, and the header has 2"),
        ("name\nAda\nBo\nCy\nDi\nLee, Kim\n", "row 6: it has 2 cells"),
        ("id,x,y\na,b\nd,e,f\n", "row 2 has fewer cells"),
        ("id,x\na,b\n\n,c\nd,e\n", "row 4, column id: there is no id"),
        ("id,x\na,b\na,c\n", 'row 3, column id: "a" is also the id of row 2'),
        ("id,x\na,b\na,b\n", "row 3 repeats row 2"),
        ("x,y\na,b\n", "no column is named id"),
        ("id,x\n", "it has a header, and no rows"),
    ],
)
def test_rows_that_are_amiss(source, told):
    assert told in said(preview(source))


def damaged():
    source = zipfile.ZipFile(io.BytesIO(FORMS["xlsx"]()))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"<v>1</v>", b"<v>99</v>"))
    return file.getvalue()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (GERMAN.encode("cp1252"), {}, r"line 2, column 4: .*\n.*--encoding"),
        ('id,x\na,b\nc,"d\ne,f\n', {}, "line 3: the quotes"),
        ("B1,Trains,1998\nB2,Boats,2004\n", {}, r"row 1: .*no header.*\n.*--header 1"),
        ("id,name,Name\na,b,c\n", {}, r"columns 2 and 3.*\n.*--property 3=:otherName"),
        (CLEAN, {"split": {"prize": ";"}}, 'no column "prize"\nDid you mean "price"'),
        (CLEAN, {"types": {"year": "number"}}, "'number' is not a datatype"),
        (CLEAN, {"properties": {"year": "ex:year"}}, "its prefix is not known"),
        (CLEAN, {"header": 9}, "nothing in row 9"),
        (FORMS["xlsx"], {"sheet": "Toys"}, r"no sheet 'Toys'\n.*'Books'"),
        (damaged, {}, "the workbook is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), {}, "damaged or has a password"),
        ("<html><table>", {}, "this is HTML or XML"),
        ("@prefix : <urn:x> .", {}, r"this is RDF.*\n.*obdb load"),
        ("", {}, "it is empty"),
    ],
)
def test_what_cannot_be_read_gets_its_cause(source, options, message):
    with pytest.raises(obdb.Error, match=message):
        preview(source() if callable(source) else source, **options)
