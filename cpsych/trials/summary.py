"""The notes and warnings that describe a cohort as it now is, after any selection."""

import numpy as np

from cpsych.trials.cohort import DECKS, Cohort
from cpsych.trials.findings import counted, n_people, some
from cpsych.trials.quality import FEWEST_TRIALS, draws_by_deck, flag_masks, identical_people, other_task_warning
from cpsych.trials.schemes import DESCRIPTIONS, SCHEME_3_CARDS_A_DECK, UNRECOGNISED

# The range of a person's largest win, divided by the payoff scale, for which the priors and bounds are meant.
_USUAL_WINS = (0.2, 5.0)


def summary_notes(cohort: Cohort) -> list[str]:
    fewest, most = cohort.n_trials.min(), cohort.n_trials.max()
    visits = f", {counted(len(cohort), 'visit')}" if "visit" in cohort.people else ""
    schemes = cohort.people["scheme"].to_numpy() if "scheme" in cohort.people else np.full(len(cohort), UNRECOGNISED)
    payoffs = [
        f"{text} for {np.sum(schemes == scheme):,}" for scheme, text in DESCRIPTIONS.items() if scheme in schemes
    ]
    return [
        f"{n_people(cohort.people['subject'].nunique())}{' (simulated)' if cohort.simulated else ''}{visits}, "
        f"{counted(len(cohort.choice), 'trial')} ({fewest:,}{f' to {most:,}' if most > fewest else ''} each).",
        f"Payoffs: {'; '.join(payoffs)}. {np.mean(cohort.win == -cohort.loss):.0%} of trials have a net outcome of 0.",
    ]


def summary_warnings(cohort: Cohort) -> list[str]:
    warnings = [*filter(None, [other_task_warning(cohort)]), *_scale_warnings(cohort)]
    if cohort.simulated:
        return warnings
    return [*warnings, *_deck_order_warnings(cohort), *_quality_warnings(cohort)]


def _scale_warnings(cohort: Cohort) -> list[str]:
    largest_wins = np.maximum.reduceat(cohort.win, cohort.starts)
    relative = largest_wins / cohort.payoff_scale
    is_unusual = (largest_wins > 0) & ((relative < _USUAL_WINS[0]) | (relative > _USUAL_WINS[1]))
    if not is_unusual.any():
        return []
    typical = f"{np.median(largest_wins[is_unusual]):.10g}"
    fix = (
        f"If the data are in other units, give --payoff-scale {typical}, or whatever decks A and B usually win."
        if is_unusual.mean() > 0.5
        else "One --payoff-scale serves everybody, so bring all amounts to the same units."
    )
    return [
        f"The largest win is about {typical} for {_who(cohort, is_unusual)}, but the models divide amounts by "
        f"{cohort.payoff_scale:g} and expect about 1. {fix}"
    ]


def _deck_order_warnings(cohort: Cohort) -> list[str]:
    largest = np.zeros((len(cohort), len(DECKS)))
    np.maximum.at(largest, (cohort.owner, cohort.choice), cohort.win)
    risky, safe = largest[:, :2], largest[:, 2:]
    # In scheme 3 a late card of C or D wins a little more than an early one of A or B.
    is_swapped = 1.25 * np.where(risky > 0, risky, np.inf).min(axis=1) < safe.max(axis=1)
    if "scheme" in cohort.people:
        is_swapped &= cohort.people["scheme"].to_numpy() == UNRECOGNISED
    if not is_swapped.any():
        return []
    return [
        f"Deck C or D wins more than A or B for {_who(cohort, is_swapped)}, unlike in the standard task. If the choice "
        "is a place on the screen, recode it as the deck; otherwise shares of good decks will be wrong."
    ]


def _quality_warnings(cohort: Cohort) -> list[str]:
    masks = flag_masks(cohort)
    meanings = {
        "one_deck": "Only one deck was ever chosen by",
        "few_trials": f"There are under {FEWEST_TRIALS} trials, or under half the usual number, for",
    }
    warnings = [
        f"{meaning} {_who(cohort, masks[flag])}. To leave them out: --exclude {flag}."
        for flag, meaning in meanings.items()
        if masks[flag].any()
    ]
    if copies := [some((cohort.labels[row] for row in rows), 4) for rows in identical_people(cohort)]:
        sets = some(f"({same})" for same in copies)
        warnings.append(f"Some people's trials are identical: {sets}. To leave one out: --exclude ID.")
    if "scheme" in cohort.people:
        emptied = (cohort.people["scheme"].to_numpy() == 3) & (
            draws_by_deck(cohort).max(axis=1) >= SCHEME_3_CARDS_A_DECK
        )
        if emptied.any():
            warnings.append(
                f"Scheme 3 has {SCHEME_3_CARDS_A_DECK} cards a deck, and a whole deck was drawn by "
                f"{_who(cohort, emptied)}. Their later choices may have been among fewer decks than the models assume."
            )
    return warnings


def _who(cohort: Cohort, mask: np.ndarray) -> str:
    return f"{n_people(int(mask.sum()))} ({some((cohort.labels[row] for row in np.flatnonzero(mask)), 4)})"
