"""The search for the channels that the settings ask for, by position or by label."""

import logging

from stnlive.protocol import limits
from stnlive.settings.lsl import LslSettings
from stnlive.sources.lsl.streams import Description, UnusableStreamError

log = logging.getLogger(__name__)

MAX_CHANNEL = 999


def channel_numbers(stream: Description, settings: LslSettings) -> list[int]:
    """Return the positions, from 1, of the channels in use.

    The settings' numbers are positions if all are within the channel count. Otherwise they are
    matched as labels, since Ripple's labels are numbers.
    """
    labels = [label.casefold() for label in stream.labels]
    listed = ", ".join(f"{n} {label}".strip() for n, label in enumerate(stream.labels[:40], 1))
    positions = range(1, min(len(labels), MAX_CHANNEL) + 1)
    if settings.electrodes is None:
        if len(labels) > limits.MAX_ELECTRODES:
            cause = f"the signal has {len(labels)} channels. Choose those in use with --electrodes"
            raise UnusableStreamError(cause, listed)
        return list(positions)

    words = [str(wanted).strip().casefold() for wanted in settings.electrodes]
    non_positions = [word for word in words if word.isdecimal() and int(word) not in positions]
    numbers = []
    for wanted, word in zip(settings.electrodes, words, strict=True):
        labelled = [number for number in positions if labels[number - 1] == word]
        if word.isdecimal() and not set(non_positions) & set(labels):
            found = [int(word)] if int(word) in positions else []
        else:
            found = labelled
        if len(found) != 1:
            raise UnusableStreamError(f"the signal has no single channel {wanted!r}", listed)
        if labelled and labelled != found:
            log.warning(
                "channel %s is taken by its position, and is labelled %r. For the one labelled "
                "%r, give %d",
                *(word, stream.labels[found[0] - 1], word, labelled[0]),
            )
        numbers += found
    if len(set(numbers)) < len(numbers):
        raise UnusableStreamError("`electrodes` lists a channel twice", listed)
    return numbers
