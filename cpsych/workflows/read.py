"""`read` and `load`: decide whose task the data are, and let its reader read them."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from cpsych.cohort import DEFAULT_SETTING, Cohort
from cpsych.modelling.model import ANY_TASK, Model
from cpsych.options import DataOptions, takes_options
from cpsych.reading.advice import advice
from cpsych.reading.checks.quality import choices_by_option, identical_people
from cpsych.reading.checks.summary import summary_notes, summary_warnings
from cpsych.reading.datasets import scale_of_datasets, task_with_datasets
from cpsych.reading.findings import Findings
from cpsych.reading.formats.table import NoTrials, Table
from cpsych.reading.layouts.given import FILE_OPTIONS, Given, as_list, as_mapping
from cpsych.reading.reader import KnownTask, NoAmounts, OtherTask, Reader
from cpsych.reading.selection import select
from cpsych.reading.sources import Source, read_sources, resolve, setting_of_simulation
from cpsych.support.errors import InputError
from cpsych.support.wording import quoted
from cpsych.tasks.find_model import require_suits
from cpsych.tasks.registry import all_tasks, datasets, get_dataset, get_task

_DOUBTLESS_COUNTS = (2, 3)
_PEOPLE_TO_BE_SURE = 4
_SLIP = 0.1  # of an even share of the choices: too few to speak for a task with one more option

Reading = tuple[Cohort, Findings]


@takes_options
def read(source: Source | Sequence[Source] | Cohort, *, data_options: DataOptions) -> Cohort:
    """Read a task's trials, recognising the layout from the content.

    Parameters
    ----------
    source
        A file, folder, zip, DataFrame or dataset's name, or a list of those; or a `Cohort` to select from.

    Returns
    -------
    Cohort
        Ordered by subject. Its ``notes`` say what was understood, and its ``warnings`` what to check.

    Raises
    ------
    InputError
        If the trials cannot be read without a guess. The message names the file, the row, the cause and the fix.

    Examples
    --------
    >>> trials = cpsych.simulate("igt", agents="QL,ADD", runs=5, trials=40).trajectories
    >>> data = cpsych.read(trials, exclude="QL-1")
    >>> data.task, len(data.people)
    ('igt', 9)
    """
    return read_for([], source, data_options)


@takes_options
def load(name: str, *, data_options: DataOptions) -> Cohort:
    """A public dataset, such as ``"steingroever"`` or ``"ahn2014"``, downloaded if need be.

    Parameters
    ----------
    name
        One of those that ``cpsych data list`` shows, with their credit and licences.

    References
    ----------
    Steingroever et al. (2015). Data from 617 healthy participants performing the Iowa gambling task. Journal of Open
    Psychology Data 3(1):e5. doi:10.5334/jopd.ak

    Ahn et al. (2014). Decision-making in stimulant and opiate addicts in protracted abstinence. Frontiers in
    Psychology 5:849.

    Examples
    --------
    >>> data = cpsych.load("steingroever", study="Maia")
    >>> len(data.people)
    40
    """
    return read_for([], get_dataset(name), data_options)


def read_for(models: Sequence[Model], source: Any, options: DataOptions = DataOptions()) -> Cohort:  # noqa: B008
    """The cohort, of the task that the `models` are for unless the options name one. Each model must suit it."""
    scale = options.payoff_scale
    if scale is not None and not (isinstance(scale, Real) and 0 < scale < math.inf):
        raise InputError(f"--payoff-scale is {scale}. Give a number above 0, such as the largest usual win.")
    if isinstance(source, Cohort):
        _require_as_read(source, options)
        is_unchanged = all(value is None for value in (scale, options.study, options.exclude, options.min_trials))
        cohort = source if is_unchanged else _selected(_without_summary(source), Findings(), options)
    else:
        sources = resolve(source if isinstance(source, list | tuple) else [source], datasets())
        task = task_with_datasets(sources, task_of(models, options.task))
        options = replace(options, payoff_scale=scale or scale_of_datasets(sources))
        cohort = _selected(*_read(sources, task, options), options)
    for model in models:
        require_suits(model, cohort.setting)
        if reason := get_task(cohort.task).unsuited(model, cohort):
            raise InputError(reason)
    return cohort


def task_of(models: Iterable[Model], stated: str | None) -> str | None:
    """The task that was stated, or else that of the models, which must agree with it."""
    theirs = [model for model in models if model.task != ANY_TASK]
    task = get_task(stated).name if stated is not None else theirs[0].task if theirs else None
    for model in theirs:
        if model.task != task:
            raise get_task(str(task)).refusal_of(model)
    return task


def refuse_other_task(cohort: Cohort) -> None:
    """Stop before a fit if several people plainly never had an option. Lesser doubts lead the verdict."""
    is_plain = len(cohort) >= _PEOPLE_TO_BE_SURE and not choices_by_option(cohort).any(axis=0).all()
    if is_plain and not cohort.simulated and (reason := get_task(cohort.task).mismatch(cohort)):
        raise InputError(reason)


def _read(sources: list[Any], task: str | None, options: DataOptions) -> Reading:
    simulated_task, n_simulated = setting_of_simulation(sources)
    stated, n_options = task or simulated_task, n_simulated if options.options is None else options.options
    columns = {role: str(name) for role, name in as_mapping("columns", options.columns).items()}

    def read_as(name: str, findings: Findings, options: DataOptions = options) -> Reading:
        get_task(name).require_count_of_options(n_options)
        reader = get_task(name).reader
        return read_sources(sources, name, reader, Given.of(options, reader.roles), n_options, findings), findings

    def advice_on(refusal: InputError, name: str, findings: Findings) -> str:
        remedies = list(getattr(refusal, "remedies", ()))
        if not remedies and isinstance(refusal, OtherTask | NoTrials | NoAmounts) and findings.tables_tried:
            remedies = get_task(name).reader.guesses(findings.tables_tried, columns)
        return advice(
            remedies, replace(options, task=name), lambda tried: _passes(*read_as(str(tried.task), Findings(), tried))
        )

    first, findings = stated or _task_of_roles(columns), Findings()
    try:
        reading = read_as(first, findings)
    except InputError as refusal:
        is_foreign = isinstance(refusal, OtherTask | NoTrials) or first == DEFAULT_SETTING.task
        may_be_foreign = is_foreign and findings.tables_tried and not isinstance(refusal, KnownTask)
        owner = _owner(findings.tables_tried, columns) if may_be_foreign else None
        if not owner or owner[0] == first:
            if fix := advice_on(refusal, first, findings):
                raise InputError(f"{refusal}{fix}") from None
            if may_be_foreign and not owner:
                return _as_another_task(refusal, first, read_as, may_switch=not stated)
            raise
    else:
        # The default task takes nearly any choice with an outcome, and would ignore another task's own columns.
        if first != DEFAULT_SETTING.task or not (owner := _owner(findings.tables_read, columns)):
            return reading
    other, table = owner
    if stated:
        raise InputError(
            f"{table.name} has the columns of {get_task(other).title}, and not of {get_task(first).title}. "
            f"Give --task {other}, and take a model from `cpsych models --task {other}`."
        )
    try:
        return _recognised(read_as(other, findings := Findings()))
    except InputError as refusal:
        read_so = f"The columns were read as --task {other}; `cpsych tasks` lists others."
        raise InputError(f"{refusal} {read_so}{advice_on(refusal, other, findings)}") from None


def _passes(cohort: Cohort, findings: Findings) -> bool:
    """Raise if anything puts a reading in doubt, and otherwise say whether the trials confirm it."""
    if findings.is_in_doubt or get_task(cohort.task).mismatch(cohort) or identical_people(cohort):
        raise InputError("The reading is in doubt.")
    return _reader(cohort).confirms(cohort)


def _task_of_roles(columns: Mapping[str, str]) -> str:
    """The task whose own columns the user has named, or else the default."""
    tasks = [name for name, task in all_tasks().items() if columns.keys() & task.reader.own_columns] if columns else []
    return tasks[0] if len(tasks) == 1 else DEFAULT_SETTING.task


def _owner(tables: list[Table], columns: Mapping[str, str]) -> tuple[str, Table] | None:
    """The only task that recognises any of the tables by its own columns, and such a table."""
    tasks = all_tasks().items()
    found = {name: table for table in tables[::-1] for name, task in tasks if task.reader.recognises(table, columns)}
    return found.popitem() if len(found) == 1 else None


def _as_another_task(
    refusal: InputError, first: str, read_as: Callable[[str, Findings], Reading], may_switch: bool
) -> Reading:
    """The reading as a task that the trials plainly are. Otherwise the refusal, with the tasks that they could be."""
    others, readings = [name for name in all_tasks() if name != first], {}
    for name in others:
        with contextlib.suppress(InputError):
            cohort, findings = read_as(name, Findings())
            # With as many options as the task has, a fault such as a repeated trial says nothing against it.
            could_be = isinstance(refusal, OtherTask | NoTrials) or cohort.n_options != len(DEFAULT_SETTING.options)
            counts = choices_by_option(cohort).sum(axis=0)
            could_be &= counts[counts > 0].min() > _SLIP * counts.mean()
            if could_be and not (findings.is_in_doubt or get_task(name).mismatch(cohort)):
                readings[name] = cohort, findings
    if may_switch and len(readings) == 1 and _is_plain(*(reading := next(iter(readings.values())))):
        return _recognised(reading)
    if not (names := list(readings)):
        if isinstance(refusal, OtherTask):
            raise InputError(f"{refusal} If the trials are from another task, see `cpsych tasks`.") from None
        raise refusal
    tasks = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    raise InputError(f"{refusal} If the trials are from another task, give --task {tasks}.") from None


def _is_plain(cohort: Cohort, findings: Findings) -> bool:
    """Whether several people have a bare table, or hBayesDM's, with too few options for the default task."""
    is_of_hbayesdm = all("subjID" in table.header for table in findings.tables_read) and not findings.warnings.lines()
    is_bare = (is_of_hbayesdm or not findings.unused_columns) and not _reader(cohort).own_columns
    return is_bare and cohort.setting.has_net_only and len(cohort) > 1 and cohort.n_options in _DOUBTLESS_COUNTS


def _recognised(reading: Reading) -> Reading:
    cohort, findings = reading
    findings.notes.add(f"The columns leave no doubt of the task, so they were read as --task {cohort.task}.")
    return reading


def _require_as_read(cohort: Cohort, options: DataOptions) -> None:
    if options.columns:
        raise InputError("A cohort has been read already, so columns cannot be named. Name them when reading the file.")
    if given := [name for name in FILE_OPTIONS[1:] if as_list(getattr(options, name))]:
        raise InputError(f"A cohort has been read already, so {given[0]} cannot apply. Give it when reading the file.")
    if get_task(options.task or cohort.task).name != cohort.task or options.options not in (None, cohort.n_options):
        raise InputError(
            f"The cohort was read as task {quoted(cohort.task)} with {cohort.n_options} options. "
            "Give --task and --options when reading the file."
        )


def _selected(cohort: Cohort, findings: Findings, options: DataOptions) -> Cohort:
    studies, excluded = list(as_list(options.study)), list(as_list(options.exclude))
    cohort = select(cohort, studies, excluded, options.min_trials, findings)
    cohort = replace(cohort, payoff_scale=float(options.payoff_scale or cohort.payoff_scale))
    return replace(
        cohort,
        notes=(*summary_notes(cohort, _reader(cohort)), *cohort.notes, *findings.notes.lines()),
        warnings=(*cohort.warnings, *findings.warnings.lines(), *summary_warnings(cohort, _reader(cohort))),
    )


def _reader(cohort: Cohort) -> Reader:
    return get_task(cohort.task).reader


def _without_summary(cohort: Cohort) -> Cohort:
    """The cohort without the lines that a new selection or scale would make untrue."""
    stale = {*summary_notes(cohort, _reader(cohort)), *summary_warnings(cohort, _reader(cohort))}
    notes, warnings = (tuple(line for line in lines if line not in stale) for lines in (cohort.notes, cohort.warnings))
    return replace(cohort, notes=notes, warnings=warnings)
