"""What a certificate says in words."""

from collections.abc import Iterator

from labcal.compute.text import Text
from labcal.files.documents.calibration import qualified_traceability
from labcal.files.documents.cover import Issue
from labcal.files.documents.dcc.elements import Element, Words, add, add_named, add_words
from labcal.files.snapshot import CalibrationContent
from labcal.procedures.format.schema import Procedure
from labcal.procedures.tables.figures import Json
from labcal.procedures.worksheet import keys

_HEADINGS = {
    "labcal_draft": Text("Draft", "草稿"),
    "labcal_demonstration": Text("Demonstration", "演示"),
    "labcal_scope": Text("Scope", "声明"),
    "labcal_amendment": Text("Reason for the amendment", "更正原因"),
    "labcal_place": Text("Place", "校准地点"),
    "labcal_traceability": Text("Traceability", "溯源性"),
    "labcal_deviation": Text("Deviations from the specification", "对校准规范的偏离"),
    "labcal_sampling": Text("Sampling", "抽样说明"),
    "labcal_request": Text("Items requested", "校准项目"),
    "labcal_omission": Text("Not calibrated", "未校准"),
    "labcal_remark": Text("Remarks", "备注"),
    "basic_uncertainty": Text("Uncertainty", "测量不确定度"),
    "basic_conformity": Text("Statement of conformity", "符合性判定"),
}
_DRAFT = Text("Draft: not approved, and not a certificate", "草稿：未经批准，不作为证书")
_DEMONSTRATION = Text("Demonstration data: no calibration took place", "演示数据：并非真实校准")
_SCOPE = (
    Text("The results relate only to the item calibrated.", "校准结果仅对被校对象有效。"),
    Text(
        "This certificate shall not be reproduced in part without the laboratory's written "
        "approval.",
        "未经实验室书面批准，不得部分复制本证书。",
    ),
)
_TRACEABLE = Text(
    "The results are traceable through the standards' certificates. "
    "Each was valid on the date of calibration.",
    "校准结果通过标准器的证书溯源，各证书在校准日期均处于有效期内。",
)
_CORRECTED = Text(
    "Where a standard's certificate gives a correction or a table of them, "
    "its readings were corrected accordingly.",
    "证书给出修正值或修正值表的标准器，其读数已据此修正。",
)
_UNCERTAINTY = Text(
    "The expanded uncertainty U is the combined standard uncertainty, evaluated after the GUM "
    "(JJF 1059.1), multiplied by the coverage factor k. For k = 2, a coverage probability of 0.95 "
    "is approximate. Any other is by Student's t for the effective degrees of freedom.",
    "扩展不确定度 U 为按 JJF 1059.1 评定的合成标准不确定度与包含因子 k 的乘积。"
    "k = 2 时，包含概率 0.95 为近似值；其他包含概率按有效自由度由 t 分布得出。",
)
_RULE = Text(
    "Decision rule, at the customer's request: {rule}. {explanation} "
    "Unrounded figures are compared, and a result with no U is compared directly.",
    "按客户要求，判定规则为：{rule}。{explanation}"
    "判定采用未修约的数值；不给出 U 的结果直接与限值比较。",
)
_ALTERNATIVES = Text(
    "Where the specification asks for one of two limits to be met, each is judged by itself and "
    "the better outcome holds.",
    "规范规定满足两项要求之一即可的，分别判定并取较优者。",
)
_INTERVAL = Text(
    "Recommended interval, as agreed with the customer", "与委托方约定的建议复校时间间隔"
)


def add_statements(
    parent: Element, procedure: Procedure, snapshot: CalibrationContent, issue: Issue, page: Json
) -> None:
    for kind, paragraphs in (*_particulars(procedure, snapshot, issue), *_notes(snapshot, page)):
        if given := [words for words in paragraphs if words]:
            add_words(add_named(parent, "statement", _HEADINGS[kind], kind), "declaration", *given)
    if months := snapshot.interval_months:
        add(
            add_named(parent, "statement", _INTERVAL, "basic_recalibration"),
            "period",
            f"P{months}M",
        )
    if address := issue.verify_url:
        label = Text("Is this certificate still valid?", "查询本证书是否有效")
        add(add_named(parent, "statement", label, "labcal_verification"), "link", address)


_Statements = Iterator[tuple[str, list[Words | None]]]


def _particulars(procedure: Procedure, snapshot: CalibrationContent, issue: Issue) -> _Statements:
    yield "labcal_draft", [None if issue.number else _DRAFT]
    yield "labcal_demonstration", [_DEMONSTRATION if snapshot.lab.demo else None]
    yield "labcal_scope", [*_SCOPE]
    yield "labcal_amendment", [snapshot.replaces.reason if snapshot.replaces else None]
    site = None if procedure.place_required else snapshot.site
    yield "labcal_place", [snapshot.place or site]
    if snapshot.standards:
        corrected = _CORRECTED if snapshot.standard_corrections else None
        shifts = [shift.statement for shift in snapshot.applied_shifts]
        traceable = qualified_traceability(snapshot) or _TRACEABLE
        yield "labcal_traceability", [traceable, corrected, *shifts]
    found, typed = snapshot.departures, snapshot.deviation
    yield "labcal_deviation", [*found, typed] if found or typed else [Text("None.", "无。")]
    yield "labcal_sampling", [snapshot.sampling]


def _notes(snapshot: CalibrationContent, page: Json) -> _Statements:
    procedure, conformity = page["procedure"], page["conformity"]
    yield "labcal_request", [page["requested"] if procedure.sections else None]
    for each in snapshot.omitted:
        reason = Text.of(each.reason or Text("optional item", "选做项目"))
        yield "labcal_omission", [reason.at(each.label)]
    for name, field in procedure.fields.items():
        if typed := snapshot.entries.get(keys.field(name)):
            yield "labcal_remark", [Text.plain(typed).at(field.label)]
    yield "labcal_remark", [snapshot.remarks]
    yield "labcal_remark", [None if conformity else procedure.results_page.note]
    yield "labcal_remark", [page["notes"]["no_verdict"]]
    yield "labcal_remark", [procedure.results_page.remark]
    yield "basic_uncertainty", [_UNCERTAINTY if page["notes"]["uncertainty"] else None]
    if conformity:
        rule = _RULE.format(rule=conformity["rule"], explanation=conformity["explanation"])
        yield "basic_conformity", [rule, _ALTERNATIVES if conformity["has_alternatives"] else None]
