"""Takes what people typed out of a case, since it may name the patient."""

import re
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import get_args

from stnlive.protocol.acquisition import Electrode, Event, TrajectoryStart
from stnlive.protocol.annotation import Hole, Setup
from stnlive.protocol.changes import Annotate, Change, SetUp, Withdraw
from stnlive.protocol.logbook import first_setup

Record = Iterable[Event | Change]

_RANDOM_ID = re.compile("[0-9a-f]{16}")
_PLAIN_WORD = "|".join(
    (*get_args(Hole), "left|right|electrode|channel|track|trajectory|pass|stn|spk|ch|[a-z]t?")
)
_PLAIN_NAME = re.compile(rf"(?:(?:{_PLAIN_WORD})(?![a-z])|\d{{1,2}}(?![-./]?\d)|[ _:/()-])+", re.I)


def is_plain(name: str) -> bool:
    """Return whether a name is of the usual words and numbers, as `LT1` and `Central` are."""
    return bool(_PLAIN_NAME.fullmatch(name))


def without_free_text(record: Record) -> Iterator[Event | Change]:
    """Yield the record without the annotations' text, or the ids that a program chose for them."""
    random_ids: defaultdict[str, str] = defaultdict(lambda: secrets.token_hex(8))

    def new_id(old: str) -> str:
        return old if _RANDOM_ID.fullmatch(old) else random_ids[old]

    for item in record:
        if isinstance(item, Annotate):
            blank = {"text": "", "id": new_id(item.annotation.id)}
            item = item.model_copy(update={"annotation": item.annotation.model_copy(update=blank)})
        elif isinstance(item, Withdraw) and item.annotation_id:
            item = item.model_copy(update={"annotation_id": new_id(item.annotation_id)})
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
