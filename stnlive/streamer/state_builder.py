"""Builds a trajectory's states from the detector's answers. Each is stored, then published."""

from stnlive.journal.messages import Progress
from stnlive.journal.numbers import PackedNumbers
from stnlive.journal.site_table import SiteTable, SiteTableReader
from stnlive.journal.states import SITE_TABLE, STATE
from stnlive.protocol import codec
from stnlive.protocol.packing import BORDERS, pack_state
from stnlive.protocol.work import PackedResult, SiteRows
from stnlive.streamer import restating
from stnlive.streamer.live_case import LiveCase, LiveTrajectory
from stnlive.streamer.publisher import Publisher


class StateBuilder:
    """The builder of states for as long as the detector holds one trajectory."""

    def __init__(self, case: LiveCase, trajectory: LiveTrajectory, publisher: Publisher) -> None:
        self._case = case
        self._trajectory = trajectory
        self._publisher = publisher
        self._sites = SiteTableReader()
        self._borders = PackedResult(data=b"")
        self._borders_went_ahead = False
        self._journal_has_all_facts = True

    @property
    def can_go_on(self) -> bool:
        """Whether the next state could be read back. If not, the detector must begin afresh."""
        return self._journal_has_all_facts or self._trajectory.is_past

    def take_borders(self, borders: PackedResult) -> None:
        """Store and publish the next state's borders, unless the descent's own findings stand."""
        self._borders = borders
        self._borders_went_ahead = not self._trajectory.is_past and self._journal_has_all_facts
        self._trajectory.method_failure = borders.method_failure
        if self._borders_went_ahead:
            self._case.store_borders(self._trajectory, borders.bare or borders.data)
            self._publisher.forward(BORDERS, borders.data)

    def take_rows(self, rows: SiteRows) -> None:
        """Begin on the next state's sites, while their field potentials are being measured."""
        self._sites.prepare(PackedNumbers.model_validate(codec.unpack_value(rows.data)))

    def take_sites(self, answer: PackedResult, progress: Progress) -> None:
        """Store and publish the state that these sites make with the last borders."""
        trajectory = self._trajectory
        progress = progress.model_copy(update={"history": self._borders.history})
        table = codec.build(SiteTable, codec.unpack([SITE_TABLE, answer.data]), ())
        self._sites.add(table)
        sites = self._sites.packed_sites(table)
        packed = pack_state(self._borders.data, sites)
        is_live = self._borders_went_ahead and not trajectory.is_past
        if is_live and not progress.final:
            self._case.store_table(trajectory, progress, packed, table)
        elif trajectory.is_past:
            self._journal_has_all_facts = False
            packed = restating.store_analysis(self._case, trajectory, progress, packed)
        else:
            self._journal_has_all_facts = False
            bare = self._borders.bare and pack_state(self._borders.bare, sites)
            self._case.store_state(trajectory, progress, packed, bare)
        if is_live:
            self._publisher.forward(STATE, packed)
        else:
            self._publisher.state(packed)
