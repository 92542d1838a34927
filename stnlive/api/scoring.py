"""The scoring of methods against a folder's labels."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from stnlive.api.arguments import (
    PathLike,
    SettingsFiles,
    as_path,
    config_of,
    options_of,
    settings_of,
)
from stnlive.core.errors import StnliveError
from stnlive.detection.method import Method
from stnlive.study.columns import UNANALYSED


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`."""

    scores: dict[str, dict[str, Any]]
    """The object that `stnlive evaluate --json` prints for each method, by the method's name."""
    tracks: list[dict[str, Any]]
    """The rows that `--csv` writes, as records that `pandas.DataFrame` takes."""
    unread: list[str]
    """The names of the tracks that could not be read. The log `stnlive` has the causes."""
    notes: list[str]
    """The remarks that belong under the figures, such as how many labels were blind."""


def evaluate(
    path: PathLike,
    *,
    methods: list[str | Method] | None = None,
    settings: SettingsFiles = None,
    rater: str | None = None,
    **reading: Any,
) -> Evaluation:
    """Score methods against the labels in a folder, as `stnlive evaluate` does, in this process.

    Parameters
    ----------
    path : str or path-like
        A folder that was marked in `stnlive review`, or that has labels of its own.
    methods : list of str or callable, optional
        Names of methods, or functions from a `Track` to `Borders`. By default they are "shown",
        which is what journals hold, "adaptive", "paper", "hmm" and "constant".
    settings : str or path-like, or a list of them, optional
        A settings file, such as `stnlive calibrate` writes. A later file overrides an earlier.
    rater : str, optional
        The one rater whose marks are the labels, or "team" for the theatre's. By default they are
        the team's, and otherwise the mean of all raters'.
    **reading : optional
        The keywords of `read`.

    Returns
    -------
    Evaluation
        The scores of each method, and both sets of borders of each track.

    Raises
    ------
    StnliveError
        If the folder has no labels, a method is unknown, or no track can be read.
    """
    from stnlive.study.evaluation import records, scoring
    from stnlive.study.evaluation.playback import play_methods
    from stnlive.study.evaluation.study import run_study
    from stnlive.study.labelled import read_marked

    chosen = settings_of(settings, None)
    names = []
    configs = [] if methods else scoring.configs_of(chosen, None)
    for method in [methods] if isinstance(methods, str) or callable(methods) else methods or ():
        if isinstance(method, str) and method in UNANALYSED:
            names.append(method)
            continue
        config = config_of(chosen, method)
        if any(other.method == config.method and other != config for other in configs):
            raise StnliveError(f"two functions are called {config.method}. Give each its own name")
        names.append(config.method)
        configs.append(config)
    tracks = read_marked(as_path(path), options_of(reading), [] if rater is None else [rater])
    scoring.check_methods(tracks, names)
    work = partial(play_methods, configs)
    keeps_samples = any(config.code for config in configs)
    # More processes would run a caller's script again, unless it guards against that.
    study = run_study(tracks, work, chosen.service.engine, jobs=1, keeps_samples=keeps_samples)
    if not study.tracks:
        raise StnliveError(f"{path}: none of its tracks could be read")
    scores = scoring.score(study, chosen, names)
    by_method = {record["method"]: record for record in records.method_records(scores)}
    return Evaluation(by_method, list(records.track_records(scores)), study.unread, [*scores.notes])
