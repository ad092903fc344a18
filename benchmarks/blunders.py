"""python -m benchmarks.blunders prints how often a crew's blunder is named, how often a sound network alarms, and what
the search costs.
"""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import threadpoolctl

import geodesy
import trussnet
from benchmarks import crews, workloads
from geodesy import Network
from normal import UnsolvableError

EACH, SOUND = 20, 2000  # networks with each blunder, and with none


def size_of(seed: int) -> float:
    """In sigmas: ten in every other network, and else up to a thousand."""
    return 10.0 if seed % 2 else float(10 ** np.random.default_rng(seed).uniform(1, 3))


def naming() -> None:
    """Print, for each kind of blunder, in how many simulated networks it is named."""
    print("| Blunder | Networks | Named | Named alone | Passed as clean | --snoop dropped others first |")
    print("| --- | --- | --- | --- | --- | --- |")
    total = np.zeros(5, int)
    for number, blunder in enumerate(crews.BLUNDERS):
        counts = np.zeros(5, int)
        for seed in range(number * EACH, (number + 1) * EACH):
            truth = crews.survey(seed, blunder, size_of(seed))
            result = geodesy.adjust(truth.network)
            snooped = geodesy.adjust(truth.network, snoop=True)
            named = crews.names(result, truth)
            alone = named and bool(result.causes) and not result.causes[0].alternatives
            first = [one.index for one in snooped.dropped if one.cause == snooped.dropped[0].cause]
            others = bool(first) and not np.isin(first, truth.rows).any()
            counts += [1, named, alone, crews.is_clean(result), others]
        total += counts
        print("|", " | ".join(map(str, [blunder, *counts])), "|", flush=True)
    print("|", " | ".join(map(str, ["all", *total])), "|")


def false_alarms() -> None:
    """Print how often a network without any blunder raises an alarm."""
    counts = np.zeros(4, int)
    for seed in range(SOUND):
        result = geodesy.adjust(crews.survey(seed).network)
        single = len(result._assessment.single_tests.suspects) > 0
        test = result.global_test
        odd_setup = any(diagnostic.code == "odd-collimation" for diagnostic in result.diagnostics)
        suspect = len(result.reliability.suspects) > 0 or bool(result.causes) or odd_setup
        high = bool(test and test.ratio > test.upper)
        counts += [suspect, suspect and not single, high, suspect or high]
    words = "have a suspect", "only by the tests of groups", "fail the global test on the high side", "do either"
    print(
        f"\nOf {SOUND} sound networks:", ", ".join(f"{n / SOUND:.1%} {w}" for n, w in zip(counts, words, strict=True))
    )


def seconds(network: Network, snoop: bool = False) -> float:
    """Of the processor, for the adjustment and its summary or its refusal; the least of five."""
    times = []
    for _ in range(5):
        start = time.process_time()
        with suppress(UnsolvableError):
            trussnet.summary(geodesy.adjust(network, snoop=snoop))
        times.append(time.process_time() - start)
    return min(times)


def costs() -> None:
    """Print the time that the search for blunders adds."""
    book = trussnet.example("fieldbook")
    assert isinstance(book, Network)
    table = book.observations
    raised = table.from_height + 0.1 * (table.start == book.points.index("S2"))
    wrong = replace(book, observations=replace(table, from_height=raised))
    print(f"\nA wrong instrument height, with --snoop: {seconds(wrong, True) / seconds(book):.1f} times the sound book")
    sound = crews.survey(1).network
    print(
        f"A dummy backsight: {seconds(crews.with_dummy_backsight(sound)) / seconds(sound):.1f} times the sound network"
    )
    large = {
        "distances": workloads.grid(300),
        "traverses": workloads.traverses(200),
        "GNSS": workloads.baselines(120)[0],
    }
    for name, network in large.items():
        start = time.process_time()
        result = geodesy.adjust(network)
        result.ellipsoids, result._assessment.single_tests  # noqa: B018
        middle = time.process_time()
        result.causes  # noqa: B018
        share = (time.process_time() - middle) / (middle - start)
        print(f"The tests of groups add {share:.0%} to {len(network.observations):,} sound observations ({name})")


if __name__ == "__main__":
    with threadpoolctl.threadpool_limits(1):
        naming()
        false_alarms()
        costs()
