"""The single steps of data snooping. Each returns the state without some observations, or None if it may drop none.

Where the network cannot tell which of several observations is wrong, the likeliest is dropped, with a caveat that this
was a guess.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold.
"""

from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.adjustment.state import SolvedState, State
from geodesy.quality.blunders.causes import describe_causes, is_faint, is_grouped
from geodesy.quality.data_snooping import cause_in_doubt, may_drop
from geodesy.quality.vector_residuals import with_whole_vectors

HOPELESS_RATIO = 10.0  # causes that leave such a ratio of σ₀ are chance patterns among many blunders


def drop_next(solved: SolvedState) -> State | None:
    """Drop the observations of a shared cause if that is allowed, and else the worst single one."""
    explanation = solved.assessment.explanation
    if explanation.grouped and (state := drop_cause(solved)):
        return state
    has_clear_group = any(is_grouped(cause) and not is_faint(cause) for cause in explanation.causes)
    is_chance = not explanation.distorted and HOPELESS_RATIO < explanation.sigma0_ratio < np.inf
    if has_clear_group and not is_chance:
        return None  # any other drop would be a sound observation, in place of a cause that must stay
    return _drop_worst(solved)


def drop_cause(solved: SolvedState) -> State | None:
    """Drop all observations of the first cause that may go."""
    state, assessment = solved.state, solved.assessment
    cause = next((one for one in solved.causes if may_drop(one, state.network, assessment.linear_solution)), None)
    if not cause:
        return None
    is_group = len(cause.rows) > 1
    if not cause.located:
        observation = state.network.describe(int(cause.rows[0]))
        if is_group:
            observation += ", with the others of its group,"
        state = state.with_diagnostics(
            messages.DROPPED_AS_GUESS(observation=observation, reason=describe_causes([cause]))
        )
    statistics = assessment.single_tests.statistics[cause.rows]
    state = state.drop(cause.rows, statistics, cause.row_errors, cause.text if is_group else "")
    return replace(state, sound_coordinates=solved.sound_coordinates)


def drop_gross_errors(solved: SolvedState) -> State:
    """Drop the gross errors that the solution was made with."""
    gross = solved.assessment.gross_errors
    assert gross is not None
    state = solved.state.drop(gross.rows, solved.assessment.single_tests.statistics[gross.rows], gross.errors)
    return replace(state, sound_coordinates=solved.sound_coordinates)


def _drop_worst(solved: SolvedState) -> State | None:
    """Drop the gross errors, or else the worst suspect; a component of a vector takes the whole vector along."""
    state, assessment, diagnosis = solved.state, solved.assessment, solved.diagnosis
    tests, gross = assessment.single_tests, assessment.gross_errors
    rows = gross.rows if gross else tests.suspects[:1]
    if solved.has_wrong_setting or not len(rows):
        return None
    doubt = ""
    if assessment.explanation.grouped:
        cause = cause_in_doubt(int(rows[0]), solved.causes)
        doubt = describe_causes([cause]) if cause else ""
    elif diagnosis and diagnosis.cause == "unlocated":
        rows = np.array([diagnosis.likeliest_row])
        doubt = diagnosis.text
    if doubt:
        observation = state.network.describe(int(rows[0]))
        state = state.with_diagnostics(messages.DROPPED_AS_GUESS(observation=observation, reason=doubt))
    rows = with_whole_vectors(state.network.observations, rows)
    state = state.drop(rows, tests.statistics[rows], tests.estimated_errors[rows])
    return replace(state, sound_coordinates=solved.sound_coordinates)
