"""A rehearsal has no setup, so it brings a usual lead of its own."""

import pytest

from stnlive.cli.main import main


@pytest.mark.parametrize(
    ("flags", "written", "usual"),
    [
        (["--rehearse"], "", "medtronic-3389"),
        (["--rehearse"], '[lead]\nmodel = "abbott-6172"', "abbott-6172"),
        ([], "", None),
    ],
)
def test_only_a_rehearsal_with_no_lead_gets_one(tmp_path, monkeypatch, flags, written, usual):
    started_with = []
    monkeypatch.setattr(
        "stnlive.cli.theatre._supervise",
        lambda _args, _launch, settings: started_with.append(settings),
    )
    path = tmp_path / "settings.toml"
    path.write_text(written)
    assert main(["theatre", *flags, "--settings", str(path), "--data-dir", str(tmp_path)]) == 0
    assert [settings.lead.model for settings in started_with] == [usual]
    assert path.read_text() == written
