import csv
import io
import itertools
import re

import pypdf
import pytest
from playwright.sync_api import expect

from stnlive.core.errors import StnliveError
from stnlive.displays.report.contents import ReportContents
from stnlive.displays.report.files import write_report
from stnlive.displays.report.page import report_html
from stnlive.displays.report.tables import annotations_csv, sites_csv
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.estimate import Suggestion
from stnlive.protocol.lead import Lead
from stnlive.protocol.published import SiteTrace
from stnlive.settings.leads import LeadSettings
from tests.support import shown
from tests.support.browser import chromium, watched_page
from tests.support.shown import TRACE, estimate, site, state

MARKUP = "</script><script>alert(1)</script><!--"


def case_of(*messages):
    case = ReportContents("Made by hand.", {"Method": "adaptive"})
    case.apply(messages)
    return case


def rows_of(case, **dialect):
    return list(csv.reader(io.StringIO(sites_csv(case).decode("utf-8-sig")), **dialect))


def test_the_sheet_has_a_row_for_each_site_and_keeps_numbers_numbers():
    nothing = {"rms_uv": None, "nrms": None, "psi": None, "envelope_db": None}
    lost = site(-1.5, 0, None, quality="unusable", flags=("gap", "dead"), **nothing)
    header, *rows = rows_of(case_of(state(estimate(), estimate(electrode="Médial", sites=(lost,)))))
    assert len(rows) == 7
    last = dict(zip(header, rows[-1], strict=True))
    assert (last["electrode"], last["depth_mm"]) == ("Médial", "-1.5")
    assert (last["flags"], last["nrms"], last["psi_1"]) == ("gap dead", "", "")


@pytest.mark.parametrize(
    "name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", 'a;"=1', "a\r=1"]
)
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_name_becomes_a_formula(name, delimiter):
    rows = rows_of(case_of(state(estimate(electrode=name, trajectory=name))), delimiter=delimiter)
    assert len(rows) == 7
    formulas = [cell for row in rows for cell in row if re.match(r"\s*([=+@]|-\D)", cell)]
    assert not formulas


def test_borders_and_settings_are_plain_html_and_ids_stay_out():
    page = report_html(case_of(state(case_id="5ec2e7-case", service_id="5ec2e7-service"))).decode()
    visible = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    for expected in (
        "<b>+2.00</b>",
        "+3.00 to +2.00",
        "Not final",
        "adaptive",
        "Research use only",
    ):
        assert expected in visible
    assert "5ec2e7" not in page


def test_one_report_never_replaces_another(tmp_path):
    one, other = case_of(state()), case_of(state(estimate(stn_entry_mm=3.0)))
    first = write_report(one, tmp_path / "new")
    kept = [path.read_bytes() for path in first]
    (tmp_path / "new" / "stnlive-report-2.csv").write_text("mine")

    assert [path.name for path in write_report(other, tmp_path / "new")] == [
        "stnlive-report-3.html",
        "stnlive-report-3.csv",
    ]
    assert write_report(one, tmp_path / "new") == first
    assert [path.read_bytes() for path in first] == kept
    assert len(list((tmp_path / "new").iterdir())) == 5


def test_an_unusable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StnliveError, match=r"cannot write a report into .*below"):
        write_report(case_of(state()), tmp_path / "file" / "below")


@pytest.mark.slow
def test_it_draws_from_the_file_alone_and_prints_two_pages_for_each_trajectory(tmp_path):
    names = (MARKUP, "Anterior", "Posterior", "Medial", "Lateral")
    tracks = [estimate(electrode=name, final=True) for name in names]
    trace = SiteTrace(case_id="case", descent=1, electrode=MARKUP, index=2, trace=TRACE)
    case = case_of(state(*tracks), state(*tracks, descent=2, trajectory=MARKUP), trace)
    path, _ = write_report(case, tmp_path)
    with chromium() as browser, watched_page(browser) as page:
        page.goto(path.as_uri())
        expect(page.locator(".track svg")).to_have_count(2 * 10)
        expect(page.locator(".stacks .row")).to_have_count(60)
        expect(page.locator(".stacks .outline:not(.dropped)")).to_have_count(1)
        expect(page.locator(".column h3").first).to_have_text(MARKUP)
        expect(page.locator(".borders tbody th").first).to_have_text(MARKUP)
        page.locator(".band.dlor").first.click(force=True)
        expect(page.locator(".site-trace")).to_contain_text("µV, 2.0 s")
        for paper in ("A4", "Letter"):
            # Each has a second page for its traces, and the last holds the settings too.
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1 + 2 * 2 + 1


def two_sided_case(**overrides):
    lead = LeadSettings().catalogue[0]
    notes = [Annotation(kind="note", id=f"{n}", text="a", depth_mm=n / 20) for n in range(90)]
    states = {}
    for descent, (name, side) in enumerate((("LT1", "left"), ("RT1", "right")), 1):
        placed = Annotation(kind="lead", id="l", electrode="Central", depth_mm=-descent, lead=lead)
        track = shown.estimate(trajectory=name, final=True, annotations=(*notes, placed))
        states[descent] = shown.state(track, descent=descent, setup=Setup(side=side))
    return ReportContents("Made by hand.", {}, states, **overrides)


def test_it_opens_with_both_leads_and_every_printed_page_names_its_side(page, tmp_path):
    (path := tmp_path / "report.html").write_bytes(
        report_html(two_sided_case(number=7, source_kind="synthetic"))
    )
    page.goto(path.as_uri())
    expect(page.locator(".stacks svg")).to_have_count(2)
    pages = [
        " ".join(printed.extract_text().split())
        for printed in pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    ]
    assert re.search("Left side LT1.*at −1.00 mm.*Right side RT1.*at −2.00 mm", pages[0])
    assert all("Synthetic patient" in text and "Case 7:" in text for text in pages)
    heads = [re.search(r"(Left and right|Left|Right) side (\(\w+\) ?)?Synth", t)[1] for t in pages]
    assert [head for head, _ in itertools.groupby(heads)] == [
        *("Left and right", "Left", "Right", "Left and right")
    ]
    assert heads.count("Left") == heads.count("Right") > 2


def test_without_free_text_nothing_that_was_typed_is_left():
    lead = Lead(name="typed1", title="typed2", levels=(("typed3",),), gap_mm=1, tip_mm=1)
    fields = {"id": "typed4", "text": "typed5", "electrode": "typed6", "lead_model": "typed1"}
    placed = Annotation(kind="lead", depth_mm=-1, lead=lead, **fields)
    best = Suggestion(
        electrode="typed6", longest_stn="typed6", longest_dlor=None, reason="Longer than typed6."
    )
    track = shown.estimate(
        trajectory="left typed7", electrode="typed6", annotations=(placed,), suggestion=best
    )
    state = shown.state(track, setup=Setup(side="right", holes={"typed6": "medial"}))
    case = ReportContents("", {}, {1: state}, {(1, "typed6", 0): shown.TRACE})
    assert set(re.findall(rb"typed\d", report_html(case))) >= {b"typed%d" % n for n in range(1, 8)}
    case.drop_free_text()
    written = report_html(case) + sites_csv(case) + annotations_csv(case)
    assert re.findall(rb"typed\d", written) == []
    assert b"left T1 is set to the right side" in written
    assert case.traces == {(1, "Electrode 1", 0): shown.TRACE}


def headings_and_cells(case, table):
    (found,) = re.findall(f'<table class="{table}">(.*?)</table>', report_html(case).decode(), re.S)
    return re.findall("<th>([^<]+)</th>", found), re.findall("<td>([^<]+)</td>", found)


def test_the_table_of_borders_is_headed_in_words():
    headings, _ = headings_and_cells(case_of(state()), "borders")
    assert headings == ["Track", "Finding", "STN entry", "DLOR exit", "STN exit"]


def test_a_pallidal_report_has_the_teams_regions_and_says_which_end_is_not_theirs():
    entry = Annotation(kind="stn_entry", id="early", electrode="Central", depth_mm=8)
    named = shown.region("GPe", 9, 6), shown.region("GPi", 6, 4, open_end=True), entry
    case = case_of(state(shown.pallidal(annotations=named)))
    assert headings_and_cells(case, "regions")[1] == [
        *("Central", "GPe", "+9.00", "+6.00", "3.0 mm", "the team&#39;s"),
        *("Central", "GPi", "+6.00", "0.00", "6.0 mm", "a change of tissue, not confirmed"),
    ]
    assert "not used, since the target is the GPi" in headings_and_cells(case, "annotations")[1]
    header, *rows = rows_of(case)
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert columns["team_region"] == ("GPe",) * 3 + ("GPi",) * 6 + ("",) * 3
    assert set(columns["region"]) == {""}
