import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from labcal.compute.text import bad
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.audit.canonical import sha256
from labcal.core.audit.integrity import file_faults, trail_faults
from labcal.procedures.format.loader import builtin_sources, sample_sources
from labcal.registers.methods import drafts
from labcal.registers.methods.drafts import as_next_version
from labcal.registers.methods.integrity import version_faults
from labcal.registers.methods.models import Method
from labcal.registers.methods.release_checks import examine
from tests.registers.methods.drafting import GAUGE, changed, edit, proposed, released, started, step

SECOND = changed("version = 1", "version = 2")


def test_from_a_faulty_text_to_a_release(bench, rendered):
    draft = edit(bench.manager, started(bench, "not = toml = at all"), GAUGE)
    step(drafts.propose, bench.manager, draft)
    step(drafts.send_back, bench.signatory, draft, comment="Name the clause.")
    assert (draft.is_returned, draft.comment) == (True, "Name the clause.")
    draft = edit(bench.manager, draft, text := changed('clause = "4"', 'clause = "4.1"'))
    step(drafts.propose, bench.manager, draft)
    assert not Method.objects.filter(slug="pressure-gauge").exists()
    version = step(drafts.release, bench.signatory, draft)

    assert (version.text, version.origin) == (text, "lab")
    assert (version.written_by, version.approved_by) == (str(bench.manager), str(bench.signatory))
    assert (version.method.version, version.method.source_id) == (1, sha256(text))
    entries = list(trail.entries_about(draft))
    assert " ".join(entry.action.partition(".")[2] for entry in entries) == (
        "created changed proposed returned changed proposed released"
    )
    assert entries[-1].content["changes"]["source"][1] == sha256(text)
    assert [*trail_faults(), *file_faults(), *version_faults()] == []
    assert "Calibration record" in rendered[-2]
    assert "0.0075" in rendered[-1]


@pytest.mark.parametrize(
    ("text", "on_line", "cause"),
    [
        (changed("p_up - p_s", "p_up - p_x"), "p_x", "“p_x” is not defined"),
        (GAUGE[: GAUGE.index("[[examples]]")], "# An example", "no worked example"),
        (changed('"0.009"', '"0.008"'), '"0.008"', "to be 0.008, but comes out as 0.00900"),
        (changed('"0.820"', '"x"'), '"x"', "examples.1.record"),
        (changed('0.018", u_c = "1.739 kPa"', '0.018"'), ".falling_error]", "No example checks"),
        (changed("高度差", "高度差😀"), "高度差", "No font can print"),
        (changed("高度差", "高度差\\U0001F600"), "高度差", "No font can print"),
        (changed('"pressure-gauge"', '"remote-sensing"'), "remote-", "belongs to a built-in"),
        (changed("version = 1", "version = 99999999999"), "version =", "9999 at most"),
        (
            changed("[standards.m", '[quantities.flow]\nlabel = "x"\nunit = "kg"\n[standards.m'),
            '"kg"',
            "“flow” is measured in L/min in fluoride-sampler",
        ),
    ],
    ids=range(10),
)
def test_what_keeps_a_draft_from_being_proposed(bench, text, on_line, cause):
    draft, line = started(bench, text), text.count("\n", 0, text.index(on_line)) + 1
    with pytest.raises(ValidationError, match=f"line {line}, .*{cause}"):
        step(drafts.propose, bench.manager, draft)
    draft.refresh_from_db()
    assert (draft.state, draft.text) == ("draft", text)


def test_a_page_that_does_not_render_keeps_it_back(bench, monkeypatch):
    def fail(html):
        raise bad("No glyph.", "缺字。")

    monkeypatch.setattr("labcal.files.documents.calibration.render_pdf", fail)
    with pytest.raises(ValidationError, match=r"Blank record: No glyph.*example 1: No glyph"):
        proposed(bench)


@pytest.mark.parametrize("name", [*builtin_sources(), *sample_sources()])
def test_a_copy_of_anything_that_ships_is_ready(db, name):
    text = as_next_version((builtin_sources() | sample_sources())[name], "ours")
    readiness = examine(text)
    assert readiness.faults == []
    assert (readiness.procedure.id, readiness.procedure.version) == ("ours", 1)


def test_a_quantity_keeps_the_dimension_of_its_own_earlier_versions(bench):
    spare = '[quantities.spare]\nlabel = "x"\nunit = "{}"\n[standards.m'
    released(bench, changed("[standards.m", spare.format("kg")))
    released(bench, SECOND)
    third = changed("version = 1", "version = 3")
    assert examine(changed("[standards.m", spare.format("g"), text=third)).faults == []
    with pytest.raises(ValidationError, match="kg in pressure-gauge v1"):
        proposed(bench, changed("[standards.m", spare.format("s"), text=third))


def test_only_a_second_person_decides(bench):
    editor, proposer = bench.user("b", "manager", "signatory"), bench.user("c", "manager")
    draft = edit(editor, started(bench), GAUGE + "# more\n")
    step(drafts.propose, proposer, draft)
    for user in (bench.manager, editor, proposer, bench.reviewer, bench.technician):
        with pytest.raises(PermissionDenied):
            step(drafts.release, user, draft)
        with pytest.raises(PermissionDenied):
            step(drafts.send_back, user, draft, comment="No.")
    version = step(drafts.release, bench.user("d", "manager"), draft)
    assert set(version.written_by.split("; ")) == {str(bench.manager), "b (b)", "c (c)"}


def test_only_a_manager_writes(bench):
    draft, user = started(bench), bench.signatory
    for act in (
        lambda: drafts.start(actor=user, text=GAUGE, started_from="x"),
        lambda: edit(user, draft, ""),
        lambda: step(drafts.propose, user, draft),
        lambda: step(drafts.discard, user, draft),
    ):
        with pytest.raises(PermissionDenied):
            act()


def test_editing_takes_a_proposal_back_and_only_the_text_that_was_read_is_released(bench):
    as_read = proposed(bench)
    assert edit(bench.manager, as_read, GAUGE.replace("\n", "\r\n")).state == "proposed"
    draft = edit(bench.manager, as_read, changed("100[Pa]", "101[Pa]"))
    with pytest.raises(ValidationError, match="state is now “Draft”"):
        step(drafts.release, bench.signatory, as_read)
    step(drafts.propose, bench.manager, draft)
    with pytest.raises(ValidationError, match="has changed since you opened it"):
        step(drafts.release, bench.signatory, as_read)
    assert not Method.objects.filter(slug="pressure-gauge").exists()


@pytest.mark.parametrize("meanwhile", ["edit", "rival", "role"])
def test_what_happens_while_the_pages_render_is_caught_under_the_lock(
    bench, monkeypatch, meanwhile
):
    draft, rival = proposed(bench), proposed(bench, GAUGE + "# rival\n")
    acts = [
        {
            "edit": lambda: edit(bench.manager, draft, GAUGE + "# later\n"),
            "rival": lambda: step(drafts.release, bench.signatory, rival),
            "role": lambda: User.objects.update(is_signatory=False),
        }[meanwhile]
    ]
    monkeypatch.setattr(
        "labcal.files.documents.calibration.render_pdf", lambda _: acts and acts.pop()()
    )
    with pytest.raises((ValidationError, PermissionDenied)):
        step(drafts.release, bench.signatory, draft)
    assert not Method.objects.filter(source=draft.source_id).exists()


def test_a_version_must_be_higher_than_every_released_one(bench):
    released(bench, SECOND)
    for text in (GAUGE, SECOND + "# again\n"):
        with pytest.raises(ValidationError, match="Version 2 of “pressure-gauge” is released"):
            proposed(bench, text)
    assert "version = 3\n" in as_next_version(GAUGE, "pressure-gauge")


def test_a_stale_save_overwrites_nothing(bench):
    draft = started(bench)
    seen, colleague = trail.latest_sequence(draft), bench.user("b", "manager")
    edit(bench.manager, draft, "first")
    with pytest.raises(ValidationError, match="Someone changed"):
        drafts.save(actor=colleague, draft_id=draft.pk, text="second", seen=seen)
    draft.refresh_from_db()
    assert (draft.text, list(draft.editors.all())) == ("first", [bench.manager])


def test_a_closed_draft_stays_closed(bench):
    step(drafts.discard, bench.manager, discarded := proposed(bench))
    for draft in (discarded, released(bench).draft):
        with pytest.raises(ValidationError, match="cannot be done"):
            edit(bench.manager, draft, "x")
        for service in (drafts.propose, drafts.discard, drafts.release):
            with pytest.raises(ValidationError, match="cannot be done"):
                step(service, bench.manager, draft)
        assert draft.text == GAUGE


def test_returning_needs_a_comment(bench):
    with pytest.raises(ValidationError, match="Write the reason"):
        step(drafts.send_back, bench.signatory, proposed(bench), comment=" \n")
