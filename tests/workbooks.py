"""Small workbooks of rides in the village, as bytes."""

import io
import zipfile

import openpyxl

HEADER = ["id", "pickup", "dropoff", "pickup_time"]
RIDES = [[name, "mill", "school", "08:00"] for name in "abc"]
_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def xlsx(rows=(HEADER, *RIDES), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods_row(texts, columns=1, rows=1, visibility="visible"):
    """Each cell is repeated for so many `columns`, and the whole for so many `rows`."""
    cells = "".join(
        f'<table:table-cell table:number-columns-repeated="{columns}">'
        f"<text:p>{text}</text:p></table:table-cell>"
        for text in texts
    )
    return (
        f'<table:table-row table:number-rows-repeated="{rows}" '
        f'table:visibility="{visibility}">{cells}</table:table-row>'
    )


def ods(*further_rows):
    rows = "".join([*map(ods_row, [HEADER, *RIDES]), *further_rows])
    content = (
        f"<office:document-content {_SPACES}>"
        f'<table:table table:name="Trips">{rows}</table:table></office:document-content>'
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", content)
    return buffer.getvalue()
