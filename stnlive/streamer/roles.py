"""The entry points that run one node in this process. Each imports only what its role needs."""

import gc
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stnlive.settings.theatre import Settings
from stnlive.theatre.launch import Launch


@dataclass(frozen=True)
class NodeHooks:
    """The calls by which a node tells its supervisor how it is."""

    warm: Callable[[], None]
    """The call for when all is loaded, before the node touches the network."""
    ready: Callable[[str], None]
    """The call for when the node is at work. The display gives its URL."""
    alive: Callable[[], None]
    reload: Callable[[], None] = lambda: None
    """The call for when the node has changed the settings file."""
    is_told_to_stop: Callable[[], bool] = lambda: False


def analysis_nodes(settings: Settings) -> dict[str, str]:
    """Return the roles, by name, of the nodes that a supervised streamer counts on."""
    workers = {f"worker-{n + 1}": "worker" for n in range(settings.service.workers)}
    return {**workers, "detector": "detector"}


def run_streamer(settings: Settings, expected: Sequence[str], hooks: NodeHooks) -> None:
    """Run the streamer until a signal or its supervisor stops it."""
    from stnlive.streamer import event_loop

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    def stopping() -> bool:
        return bool(signals) or hooks.is_told_to_stop()

    _settle()
    event_loop.run(settings, expected, lambda: hooks.ready(""), hooks.alive, stopping)


def run_worker(settings: Settings, name: str, hooks: NodeHooks) -> None:
    """Run a worker until the process ends."""
    from stnlive.workers import node, node_loop
    from stnlive.workers.features.site import warm_up

    warm_up(settings.service.engine)
    _settle()
    hooks.warm()
    node_loop.serve(
        settings.link,
        name,
        node.WorkerHandler,
        lambda: hooks.ready(""),
        hooks.alive,
        lambda reset, _: node.WorkerHandler(reset),
    )


def run_detector(settings: Settings, name: str, hooks: NodeHooks) -> None:
    """Run the detector until the process ends."""
    from stnlive.detection import node
    from stnlive.detection.detector import warm_up
    from stnlive.detection.outside.segmenter import load
    from stnlive.workers import node_loop

    own = settings.detector
    load(own)
    warm_up(own.method)
    _settle()
    hooks.warm()
    node_loop.serve(
        settings.link,
        name,
        node.DetectorHandler,
        lambda: hooks.ready(""),
        hooks.alive,
        lambda reset, pulse: node.DetectorHandler(reset, own, pulse),
    )


def run_display(settings: Settings, hooks: NodeHooks, launch: Launch | None = None) -> None:
    """Run the page's server until a signal stops it."""
    from stnlive.displays.web import server

    _settle()
    hooks.warm()
    server.run(settings, hooks.ready, hooks.alive, launch)


def run_source(settings: Settings, hooks: NodeHooks, launch: Launch) -> None:
    """Run the source of `stnlive theatre` until it is told to stop."""
    from stnlive.theatre import node

    _settle()
    hooks.warm()
    node.run(launch, settings, lambda: hooks.ready(""), hooks.alive, hooks.reload)


def _settle() -> None:
    """Build validators and freeze the garbage collector's objects now, so that no site waits."""
    from stnlive.protocol.base import Message

    models = [Message]
    while models:
        model = models.pop()
        models += model.__subclasses__()
        model.model_rebuild()
    gc.freeze()
