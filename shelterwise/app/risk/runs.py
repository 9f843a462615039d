"""Long-term runs that viewers start: capped, one at a time in a process, and shared among a study's viewers."""

import hashlib
import json
import threading
from dataclasses import replace

from shelterwise.io.risk.run import sample_events
from shelterwise.messages import StudyError
from shelterwise.models.analysis.draws import Progress
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.risk.recipe import Recipe
from shelterwise.models.risk.sample import Sample
from shelterwise.models.study import Study

FEWEST_EVENTS, USUAL_EVENTS, MOST_EVENTS = 100, 4000, 20_000
MOST_RESULTS = 5_000_000  # events times districts: up to 100 MB a run
_KEPT = 8
# A run holds one of the two background threads, and the other must stay free for everyone's quick work.
_RUNNING = threading.Lock()
_PATIENCE_SECONDS = 3  # a run that was just stopped ends with its batch


def most_events(study: Study) -> int:
    return max(FEWEST_EVENTS, min(MOST_EVENTS, MOST_RESULTS // len(study.name_index)))


def run_key(recipe: Recipe, events: int) -> str:
    """The same on every server, so that a link can name a run."""
    changes = Changes.from_keys(recipe.changes)
    parts = vars(recipe) | {"changes": [sorted(changes.states), changes.additions, sorted(changes.switched_off)]}
    text = json.dumps(parts, sort_keys=True, default=lambda own: dict(own) if hasattr(own, "keys") else str(own))
    return f"{events}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def key_of(sample: Sample) -> str:
    return run_key(sample.recipe, len(sample))


def shared_runs(study: Study) -> dict[str, Sample]:
    """The last few that any viewer made, by key."""
    return study.cached("runs", dict, "long-term runs")


def shared_run(study: Study, recipe: Recipe, events: int, progress: Progress) -> Sample:
    runs, key = shared_runs(study), run_key(recipe, events)
    if (sample := runs.get(key)) is not None:
        return sample
    if not _RUNNING.acquire(timeout=_PATIENCE_SECONDS):
        raise StudyError("Another run is under way on this server, which makes one at a time. Try again shortly.")
    try:
        sample = runs[key] = runs.get(key) or sample_events(study, recipe, events, progress)
        for stale in list(runs)[:-_KEPT]:
            del runs[stale]
        return sample
    finally:
        _RUNNING.release()


def first_events(sample: Sample, count: int) -> Sample:
    """They are a fair sample of their own, so a long run can be set against a shorter one."""
    if count >= len(sample):
        return sample
    events, totals, districts = (
        {name: values[:count] for name, values in group.items()}
        for group in (sample.events, sample.totals, sample.districts)
    )
    return replace(sample, events=events, totals=totals, districts=districts)


def is_twin(one: Sample, other: Sample) -> bool:
    """Whether the two differ in their kind of sampling, and in nothing that would change the true answer."""
    alike = replace(other.recipe, sampling=one.recipe.sampling, seed=one.recipe.seed).is_like(one.recipe)
    return alike and one.recipe.sampling != other.recipe.sampling and one.inputs == other.inputs


def is_measure_on(base: Sample, other: Sample) -> bool:
    """Whether `other` has the same random draws, and something else done to the place."""
    same_draws = replace(other.recipe, changes=base.recipe.changes, retrofit=base.recipe.retrofit) == base.recipe
    is_other = bool(other.recipe.measures) and not other.recipe.is_like(base.recipe)
    return same_draws and is_other and base.inputs == other.inputs
