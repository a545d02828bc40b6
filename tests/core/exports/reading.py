import csv
import io

import openpyxl

from labcal.core.pages.spreadsheets import as_exported


def sheet_of(content):
    return openpyxl.load_workbook(io.BytesIO(content)).active


def rows_of(response):
    assert response.status_code == 200
    content = response.getvalue()
    if "spreadsheetml" in response["Content-Type"]:
        return [list(row) for row in sheet_of(content).values]
    assert content.startswith(b"\xef\xbb\xbf")
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    return [[as_exported(cell) for cell in row] for row in rows]
