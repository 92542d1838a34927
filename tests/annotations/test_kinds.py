"""The table of kinds is the one place that describes an annotation."""

import json
import os
import shutil
from pathlib import Path

import h5py
import pytest
from playwright.sync_api import expect
from pydantic import TypeAdapter

import stnlive
from stnlive.exports import rows
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotator import Annotator
from stnlive.protocol.kinds import FIELDS, KINDS
from stnlive.protocol.source import Source
from tests.support import surgery
from tests.support.browser import chromium, watched_page
from tests.support.review import rows_of
from tests.support.service import Service

OF_EVERY_KIND = {
    "kind",
    "depth_mm",
    "text",
    "id",
    "electrode",
    "sites",
    "macro_depth_mm",
    "before_reveal",
    "lead",
}
MADE_UP_KIND = """
    Kind(
        "impedance",
        "Impedance",
        fields=(
            KindField(
                "impedance_kohm",
                "Measured",
                "The impedance at 1 kHz.",
                Quantity("an impedance", "kOhm", example=500, least=0, most=5000),
            ),
            KindField("verdict", "Verdict", "What the meter said.", choices=("sound", "broken")),
            KindField("meter", "Meter", "Whose meter it was."),
        ),
        acts_at_macro=True,
        key="I",
        letter="Z",
    ),
"""
WORDS = "macro contact at +5.00, measured 740 kOhm, verdict sound, meter Zoltana's"


def test_the_table_describes_every_field_of_the_wire_model():
    assert set(Annotation.model_fields) - OF_EVERY_KIND == set(FIELDS)


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_has_the_same_type_in_the_table_and_on_the_wire(name):
    on_the_wire = Annotation.model_fields[name].rebuild_annotation()
    in_the_table = FIELDS[name].wire_type | None
    assert TypeAdapter(on_the_wire).json_schema() == TypeAdapter(in_the_table).json_schema()


def test_kinds_that_share_a_field_describe_it_alike():
    assert all(field == FIELDS[field.name] for kind in KINDS.values() for field in kind.fields)


def test_a_kind_supersedes_only_kinds_that_exist():
    assert {name for kind in KINDS.values() for name in kind.supersedes} <= set(KINDS)


def test_no_field_takes_the_heading_of_another_column_of_an_export_unawares():
    assert rows.TEXTS.keys() & rows.NUMBERS.keys() == set()
    meanings = rows.TEXTS | rows.NUMBERS
    shared = {name for name, field in FIELDS.items() if meanings[name] != field.meaning}
    assert shared == {"region", "bottom_mm"}


class Fork:
    """A copy of stnlive whose only edit is one more row in the table of kinds."""

    def __init__(self, folder):
        package = shutil.copytree(Path(stnlive.__file__).parent, folder / "stnlive")
        table = package / "protocol" / "kinds.py"
        head, end, tail = table.read_text("utf-8").partition(")\n\nKINDS = ")
        table.write_text(head + MADE_UP_KIND + end + tail, "utf-8")
        self.options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
        self.service = Service(folder / "service", start=False)

    def annotate(self, *arguments):
        return self.service.run("annotate", *arguments, "--electrode", "Central", **self.options)

    def run(self, *arguments):
        command = self.service.run(*arguments, **self.options)
        assert command.process.returncode == 0, command.stderr
        return command.stdout


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    """The copy's service, with a case that has one annotation of the made-up kind."""
    fork = Fork(tmp_path_factory.mktemp("fork"))
    with fork.service as service:
        service.start(**fork.options)
        with Source(service.link, "synthetic") as source, Annotator(service.link) as annotator:
            events = [surgery.start(), *surgery.site(3), *surgery.site(2), surgery.TrajectoryEnd()]
            surgery.deliver(source, events)
            annotator.set_up(Setup(side="left", macro_offset_mm=3))
            fields = "--impedance-kohm", "740 kohm", "--verdict", "sound", "--meter", "Zoltana's"
            fork.saved = fork.annotate("impedance", *fields)
            with service.client() as client:
                while not surgery.final_of(client, "case")[0].annotations:
                    pass
            (journal,) = service.journals()
            fork.journal = shutil.copy(journal, service.folder)
            yield fork


@pytest.mark.slow
def test_a_made_up_kind_has_its_flags_words_and_checks_in_the_command(fork):
    assert f"Impedance, Central at +2.00: {WORDS}" in fork.saved.stdout
    help_text = " ".join(fork.run("annotate", "--help").split())
    assert "--impedance-kohm KOHM the impedance at 1 kHz" in help_text
    for arguments, refusal in (
        (("impedance", "--impedance-kohm", "high"), "is not an impedance in kOhm, like 500"),
        (("impedance", "--impedance-kohm", "9000"), "less than or equal to 5000"),
        (("response", "--verdict", "sound"), "an annotation of kind response has no verdict"),
    ):
        assert refusal in fork.annotate(*arguments).stderr


@pytest.mark.slow
def test_a_made_up_kind_is_in_the_report_which_can_leave_out_its_free_text(fork, tmp_path):
    for flags, meter in (((), "Zoltana's"), (("--no-free-text",), "")):
        out = tmp_path / f"report{len(flags)}"
        fork.run("report", fork.journal, "--out", out, *flags)
        html = next(out.glob("*.html")).read_text("utf-8")
        assert "measured 740 kOhm, verdict sound" in html
        assert ("Zoltana" in html) == bool(meter)
        (row,) = rows_of(next(out.glob("*annotations.csv")))
        assert list(row.items())[-3:] == [
            ("impedance_kohm", "740.0"),
            ("verdict", "sound"),
            ("meter", meter),
        ]


@pytest.mark.slow
def test_a_made_up_kind_is_exported_and_read_back(fork, tmp_path):
    for flags, meter in (((), None), (("--free-text",), "Zoltana's")):
        out = tmp_path / f"export{len(flags)}"
        fork.run("export", fork.journal, "--format", "nwb", "--out", out, *flags)
        with h5py.File(out / "sub-01.nwb") as file:
            column = file["processing/team/annotations/impedance_kohm"]
            assert list(column) == [740]
            assert column.attrs["description"] == "The impedance at 1 kHz."
        (marker,) = rows_of(out / "sub-01_markers.csv")
        assert float(marker["depth"]) == 5
        assert "measured 740 kOhm" in marker["notes"]
        assert ("Zoltana" in marker["notes"]) == bool(meter)
        central, _ = fork.run("analyze", "--json", "--jobs", 1, out / "sub-01.nwb").splitlines()
        (read,) = json.loads(central)["annotations"]
        assert (read["impedance_kohm"], read["verdict"], read["meter"]) == (740, "sound", meter)


@pytest.mark.slow
def test_a_made_up_kind_has_its_key_and_its_form_on_the_page(fork):
    with chromium() as browser, watched_page(browser) as page:
        page.goto(fork.service.url)
        expect(page.locator('[data-tool="Impedance"]')).to_be_enabled()
        page.keyboard.press("i")
        form = page.locator("#panel form")
        expect(form).to_contain_text("The macro contact lies 3 mm higher.")
        form.get_by_text("Lateral").click()
        form.get_by_label("Micro tip, mm").fill("-0.5")
        form.get_by_label("Measured, kOhm").fill("12,5 kOhm")
        form.get_by_label("Verdict").select_option("broken")
        form.get_by_label("Meter").fill("spare")
        form.locator("button.primary").click()
        expect(page.locator("#notice")).to_contain_text(
            "measured 12.5 kOhm, verdict broken, meter spare"
        )
        expect(page.locator(".team-mark.impedance text").last).to_have_text("Z")
