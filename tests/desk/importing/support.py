import io

import openpyxl
import pytest

from labcal.core.access.roles import Program
from labcal.desk.importing import services
from labcal.desk.importing.columns import COLUMNS
from labcal.desk.importing.ledgers import Ledger
from labcal.desk.importing.remarks import FaultsError
from labcal.desk.importing.report import report
from labcal.files.readers.mapping import TableMapping

ACTOR = Program("labcal import")
FIVE = "委托单位,仪器名称,生产厂家,型号规格,出厂编号\n"
SAMPLER = "示例监测站,环境空气氟化物采样器,示例仪器厂,FS-1,"
ANNEX_F = "标准器名称,标准器证书号,测量范围,不确定度或准确度等级或最大允许误差,溯源单位,有效期至\n"


def _given(encoding="", sheet="", header_row=None, columns=(), **options):
    return TableMapping(encoding, sheet, header_row, dict(columns), options)


def _bytes(content):
    return content.encode() if isinstance(content, str) else content


def proposed(kind, content, **options):
    ledger, given = Ledger(COLUMNS[kind]), _given(**options)
    return ledger.propose(ledger.open(_bytes(content), given), given)


def previewed(kind, content, **options):
    return services.preview(
        actor=ACTOR, kind=kind, name="ledger", content=_bytes(content), given=_given(**options)
    )


def load(kind, content, **options):
    preview = previewed(kind, content, **options)
    said = report(preview, "en")
    services.run_import(actor=ACTOR, previewed=preview)
    return said


def counts(said):
    return said["created"], said["updated"], said["unchanged"]


def warnings(said):
    return "\n".join(said["warnings"]["entries"])


def faults(kind, content, **options):
    """By line."""
    with pytest.raises(FaultsError) as refusal:
        previewed(kind, content, **options)
    found = {}
    for fault in refusal.value.faults:
        found[fault.line] = found.get(fault.line, "") + fault.placed.en
    return found


def asked(kind, content, **options):
    """Each question's option and rows."""
    return [(each.option, *each.rows) for each in proposed(kind, content, **options).questions]


def workbook(rows, *, formats=(), merged=(), more_sheets=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, pattern in dict(formats).items():
        book.active[cell].number_format = pattern
    for cells in merged:
        book.active.merge_cells(cells)
    for name, others in dict(more_sheets).items():
        sheet = book.create_sheet(name, 0)
        for row in others:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()
