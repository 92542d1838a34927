"""Takes what people typed out of a case, since it may name the patient."""

from collections.abc import Iterable, Iterator

from stnlive.annotations.anonymiser import TextRemover
from stnlive.protocol.acquisition import Electrode, Event, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.changes import Annotate, Change, SetUp, Withdraw
from stnlive.protocol.logbook import first_setup

Record = Iterable[Event | Change]


def without_free_text(record: Record) -> Iterator[Event | Change]:
    """Yield the record without anything that was typed into its annotations."""
    remover = TextRemover()
    for item in record:
        if isinstance(item, Annotate):
            item = item.model_copy(update={"annotation": remover.blanked(item.annotation)})
        elif isinstance(item, Withdraw) and item.annotation_id:
            item = item.model_copy(update={"annotation_id": remover.id_for(item.annotation_id)})
        yield item


def without_names(record: Record, defaults: Setup) -> Iterator[Event | Change]:
    """Yield the record with its trajectories and electrodes numbered. Sides and holes stay."""
    names: dict[str, str] = {}
    descent = 0

    def renamed(setup: Setup) -> SetUp:
        holes = {names[name]: hole for name, hole in setup.holes.items() if name in names}
        return SetUp(request_id="renamed", setup=setup.model_copy(update={"holes": holes}))

    for item in record:
        if isinstance(item, TrajectoryStart):
            names, descent = {e.name: f"Electrode {e.id}" for e in item.electrodes}, descent + 1
            electrodes = tuple(Electrode(id=e.id, name=names[e.name]) for e in item.electrodes)
            yield item.model_copy(update={"trajectory": f"T{descent}", "electrodes": electrodes})
            yield renamed(first_setup(item, defaults))
        elif isinstance(item, SetUp):
            yield renamed(item.setup)
        elif isinstance(item, Annotate) and (name := item.annotation.electrode):
            said = item.annotation.model_copy(update={"electrode": names.get(name, "unknown")})
            yield item.model_copy(update={"annotation": said})
        else:
            yield item
