import pytest

from stnlive.analysis.wording.reversals import doubt_texts, reversal_text
from stnlive.detection.reversals import after_showing
from stnlive.protocol.work import ShownHistory
from tests.support.tracks import estimate_of, layered

QUIET = estimate_of(layered())


def shown(tip_mm, entry_mm=None, exit_mm=None, **fields):
    sites = tuple(site for site in QUIET.sites if site.depth_mm >= tip_mm)
    borders = {"stn_entry_mm": entry_mm, "stn_exit_mm": exit_mm}
    return QUIET.model_copy(update={"sites": sites, **borders, **fields})


def history_of(*estimates):
    history = ShownHistory()
    for estimate in estimates:
        history = after_showing(history, [estimate])
    return history


@pytest.mark.parametrize(
    ("descent", "texts"),
    [
        pytest.param([(5,), (3, 4), (-1, 4), (-2, 4, -1), (-4, 3, -2)], [], id="ordinary"),
        pytest.param([(0, 4), (-1, 2)], [], id="by just 2 mm"),
        pytest.param([(-1, 4, 0), (-2, 4), (-3, 4, -2)], [], id="an exit reopened"),
        pytest.param(
            [(-1, 4, -0.5), (-2,), (-3,)],
            ["STN withdrawn at -2.00 mm. It had been from +4.00 to -0.50 mm."],
            id="withdrawn, and said once",
        ),
        pytest.param(
            [(2, 5), (1, 4), (0, 3), (-1, 2.75), (-2, 2.5)],
            ["STN moved at -1.00 mm. It had been from +5.00 to +2.00 mm or deeper."],
            id="small moves add up",
        ),
        pytest.param(
            [(0, 4, 1), (-1, 4), (-1.25, 4), (-2, 4)],
            ["STN moved at -1.25 mm. It had been from +4.00 to +1.00 mm."],
            id="the tip goes on past an exit that was taken back",
        ),
        pytest.param(
            [(-1, 4), (-2, 4), (-3, 4, 0.5)],
            ["STN moved at -3.00 mm. It had been from +4.00 to -2.00 mm or deeper."],
            id="an exit appears far above the tip",
        ),
    ],
)
def test_a_withdrawal_or_a_move_of_over_2_mm_is_a_reversal(descent, texts):
    history = history_of(*(shown(*moment) for moment in descent))
    assert [reversal_text(reversal) for reversal in history.reversals] == texts


def test_choosing_another_target_withdraws_nothing():
    assert history_of(shown(0, 4), shown(0, target="gpi"), shown(0)).reversals == ()


def test_each_track_has_its_own_history():
    history = after_showing(ShownHistory(), [shown(0, 4), shown(0, electrode="Lateral")])
    history = after_showing(history, [shown(-1), shown(-1, 1, electrode="Lateral")])
    assert [reversal.electrode for reversal in history.reversals] == ["Central"]
    assert doubt_texts(shown(-1, electrode="Lateral"), history.reversals) == []


def test_the_room_is_told_until_the_stn_is_back_where_it_was():
    reversals = history_of(shown(0, 4), shown(-1)).reversals
    assert doubt_texts(shown(-2), reversals) == [reversal_text(reversals[0])]
    assert doubt_texts(shown(-2, 0), reversals) == [reversal_text(reversals[0])]
    assert doubt_texts(shown(-2, 3.5), reversals) == []


def test_the_history_does_not_grow_with_the_sites():
    descent = [shown(3 - n / 4, 4, -1 if n > 16 else None) for n in range(28)]
    assert len(history_of(*descent).extents["Central"]) == 1
