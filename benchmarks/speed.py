"""hqme beside QuTiP's HEOMSolver and an earlier commit, in one go. Times include hqme's whole convergence search.

Each measuring process imports this file, that commit's too. So its top imports only what the releases have.
"""

import argparse
import os
import platform
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import aims, work
from benchmarks.timing import RELEASE, NoResultError, build_figures, in_turns, measure, whole_run
from hqme.figures.config import paper_systems
from hqme.files import whole_file

CAP = 40  # seconds for one job of QuTiP's that may not finish
LONGEST = 180  # for one of ours
LOOSE = (
    aims.fmo_with_a_vibration,
    aims.fmo_maps,
    aims.ring_line,
    aims.loose_chain,
)  # jobs that are compared at tol = 1e-2
FIG5, FIG6, DRIVEN = ("fig5", "lower"), ("fig6", "upper"), ("driven", "qubit")
CARRIER = 12_450  # cm⁻¹
COLD_AND_FAST = "baths.0.temperature=77", "baths.0.correlation_time=50"


def compare(title, ours, theirs, gap, allowed, ratio=None):
    if not gap <= allowed:
        raise SystemExit(f"{title}: the answers differ by {gap:.1e}, more than {allowed:g}")
    ratio = ratio or f"{theirs.seconds / ours.seconds:.1f}x"
    print(
        f"{title}: {ours.seconds:.3g} s against {theirs.seconds:.3g} s ({ratio}), "
        f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB, off by {gap:.1e}",
        flush=True,
    )


def exact_curves():
    # QuTiP's terms and depths are the cheapest found that bring its populations within 1e-3.
    for name, *settings in ((DRIVEN, 2, 1), (FIG6, 4, 5), (FIG5, 3, 26)):
        ours, theirs = measure(work.our_curves, [name]), measure(work.qutip_curve, name, *settings)
        tight = measure(work.our_curves, [name], tol=2e-5, repeats=1).value
        gap = max(np.abs(found.value - tight).max() for found in (ours, theirs))
        compare(f"{' '.join(name)}, exact", ours, theirs, gap, 1e-3)
    periodic, plain = (measure(work.our_curves, [("driven", name)]) for name in ("qubit with its period", "qubit"))
    compare(
        "driven qubit, with its period against without",
        periodic,
        plain,
        np.abs(periodic.value - plain.value).max(),
        1e-3,
    )
    everything = measure(work.our_curves, list(paper_systems())).seconds
    print(f"all eleven exact curves: {everything:.3g} s ({theirs.seconds / everything:.0f}x that one QuTiP curve)")


def fmo():
    for task, depth, allowed in (
        ("dynamics", 8, 5e-6),
        ("steady", 4, 1e-6),
        ("rates", 4, 1e-8),
    ):
        ours, title = measure(work.our_sites, task, depth), f"FMO {task}, depth {depth}"
        if theirs := measure(work.qutip_sites, task, depth, cap=CAP):
            compare(title, ours, theirs, np.abs(ours.value - theirs.value).max(), allowed)
        else:
            print(f"{title}: {ours.seconds:.3g} s, and QuTiP does not finish in {CAP} s")
    print(f"FMO rates, depth 8: {measure(work.our_sites, 'rates', 8, repeats=1).seconds:.3g} s")
    for method in ("hqme", "heom"):
        found = measure(work.our_sites, "dynamics", None, method=method, tol=1e-3)
        print(f"FMO {method} to 1e-3: {found.seconds:.3g} s, {found.size} ADOs")


def other_baths():
    from benchmarks import peers
    from tests.samples import general_bath_problem

    *_, wanted = general_bath_problem("vibronic_dimer")
    ours, theirs = measure(peers.ours, "vibronic_dimer"), measure(peers.qutip_vibronic_dimer, 1, 0, 6)
    compare("vibronic dimer", ours, theirs, max(np.abs(run.value - wanted).max() for run in (ours, theirs)), 1e-3)
    *_, wanted = general_bath_problem("ohmic_cold")
    runs = {"hqme": measure(peers.ours, "ohmic_cold")}
    if python := os.environ.get("OQUPY"):  # these settings fall short of 1e-3, and finer ones take many minutes
        runs["OQuPy"] = peers.oqupy_ohmic_cold(python, steps_to_the_first_time=10, epsrel=1e-5)
    for name, run in runs.items():
        print(f"Ohmic bath at T = 0, {name}: {run.seconds:.3g} s, off by {np.abs(run.value - wanted).max():.1e}")


def method_error():
    for kelvin in (300, 77):
        on, off = (measure(work.our_fmo, kelvin, method_error=choice).seconds for choice in (True, False))
        print(f"FMO at {kelvin} K, HQME, searched: {on:.3g} s with method_error, {on / off:.2f} times that without")


def closed_form():
    ours, plain = measure(work.positivity_grid, True), measure(work.positivity_grid, False)
    gap = np.abs(ours.value / plain.value - 1).max()
    compare("Fig. 1, Eq. (31) on 40,000 points", ours, plain._replace(seconds=100 * plain.seconds), gap, 1e-6)


def against_a_commit(commit):
    in_turns_with(
        commit,
        ("driven qubit", work.our_curves, [[DRIVEN]], {}),
        ("FMO, HQME, depth 8", work.our_sites, ["dynamics", 8], {}),
        (
            "FMO, exact, 77 K",
            work.our_sites,
            ["dynamics", None],
            {"method": "heom", "tol": 1e-3, "overrides": COLD_AND_FAST},
        ),
        ("FMO, exact, 300 K", work.our_sites, ["dynamics", None], {"method": "heom", "tol": 1e-3}),
        ("24 sites, depth 4", work.our_sites, ["dynamics", 4, 24], {}),
        ("Fig. 5 (lower), exact", work.our_curves, [[FIG5]], {}),
        ("Fig. 6 (upper), exact", work.our_curves, [[FIG6]], {}),
        ("all eleven exact curves", work.our_curves, [list(paper_systems())], {}),
        ("FMO steady state, depth 8", work.our_sites, ["steady", 8], {}),
        ("FMO rates, depth 4", work.our_sites, ["rates", 4], {}),
        ("all eleven HQME curves", work.our_curves, [list(paper_systems()), "hqme"], {}),
        ("driven qubit with its period", work.our_curves, [[("driven", "qubit with its period")]], {}),
        ("FMO, HQME, with method_error", work.our_fmo, [300], {}),
        ("qubit with T1 = 20 µs", aims.slow_qubit, [], {}),
        ("bridge", aims.slow_bridge, [], {}),
        ("200 levels with one bath", aims.long_chain, [], {}),
        ("50 sites with a bath each", aims.many_baths, [], {}),
        ("FMO with a vibration on each site", aims.fmo_with_a_vibration, [1e-2], {}),
        ("FMO absorption", aims.fmo_line, ["absorption"], {}),
        ("FMO emission", aims.fmo_line, ["emission", *COLD_AND_FAST], {}),
        ("a dimer's 2D spectra", aims.dimer_maps, [], {}),
        ("FMO's 2D spectra, scalar dipoles", aims.fmo_maps, [False], {}),
        ("FMO rates, exact", aims.fmo_rates, ["heom"], {}),
        ("FMO with a pulse, in its rotating frame", aims.fmo_with_a_pulse, [0], {}),
        ("FMO with a pulse and its carrier", aims.fmo_with_a_pulse, [CARRIER], {}),
        ("a chain of 24 sites, exact", aims.exact_chain, [24], {}),
    )


def aggregates(commit):
    in_turns_with(
        commit,
        ("a ring of 18 sites, absorption", aims.ring_line, ["absorption", 18], {}),
        ("its circular dichroism", aims.ring_line, ["circular_dichroism", 18], {}),
        ("a ring of 8 sites, emission", aims.ring_line, ["emission", 8], {}),
        ("2D spectra of five FMO sites", aims.fmo_maps, [False, 5], {}),
        ("a chain of 60 sites, 700 fs", aims.loose_chain, [60, 0.7], {}),
        ("a chain of 100 sites, 1 ps", aims.loose_chain, [100], {}),
    )


def chains():
    for count in (10, 20, 40, 60, 100):
        report(f"a chain of {count} sites, 1 ps", aims.loose_chain, count)


def in_turns_with(commit, *jobs):
    for title, function, arguments, options in jobs:
        try:
            ours, theirs, (low, median, high) = in_turns(commit, function, *arguments, cap=LONGEST, **options)
        except NoResultError as failure:
            print(f"{title}: {commit} has no result: {failure}", flush=True)
            continue
        gap, tol = np.abs(ours.value - theirs.value).max(), 1e-2 if function in LOOSE else 1e-3
        ratio = f"{median:.2f}x" + (f", and {low:.2f} to {high:.2f} in half of the turns" if low < high else "")
        compare(f"{title}, against {commit}", ours, theirs, gap, 2 * tol, ratio)


def report(title, function, *arguments):
    if not (found := measure(function, *arguments, cap=LONGEST)):
        print(f"{title}: no result in {LONGEST} s", flush=True)
        return np.inf
    print(f"{title}: {found.seconds:.3g} s, {found.megabytes:.0f} MB, {found.size} ADOs", flush=True)
    return found.seconds


def large_and_slow():
    report("qubit with T1 = 20 µs, to 40 µs", aims.slow_qubit)
    report("bridge, to t = 30,000", aims.slow_bridge)
    report("200 levels with one bath", aims.long_chain)
    report("50 sites with a bath each, HQME", aims.many_baths)
    report("FMO rates, HQME", aims.fmo_rates, "hqme")
    report("FMO rates, exact", aims.fmo_rates, "heom")
    report("the rates of its first six sites, exact", aims.six_site_rates)
    report("FMO with a pulse, in its rotating frame", aims.fmo_with_a_pulse, 0)
    report("FMO with a pulse and its carrier", aims.fmo_with_a_pulse, CARRIER)
    report("a chain of 24 sites with a bath each, exact", aims.exact_chain, 24)
    if path := os.environ.get("LHCII"):
        for tol in (1e-2, 1e-3):
            report(f"LHCII, tol = {tol:g}", aims.antenna, path, tol)


def vibrations():
    from benchmarks import vibrations as jobs

    for name in ("holstein", "holstein_solvated", "organic_dimer", "algal_dimer"):
        report(name, jobs.reference, name)
    report("holstein with a Huang-Rhys factor of 2", jobs.holstein, 2, 0.15)
    report("holstein at k_BT = 1.5", jobs.holstein, 1, 1.5)
    report("inverted rates with a solvent and a sharp mode", jobs.inverted_rates)
    report("a resonance of five quanta", jobs.five_quanta)
    report("a revival at k_BT = 10", jobs.revival)
    for frequency in (1.61, 1.63, 1.65):
        report(f"three levels beside a mode at {frequency}", jobs.resonant_chain, frequency)
    report("a monomer's absorption with 60 modes", jobs.sixty_modes)
    for tol in (1e-2, 1e-3):
        report(f"FMO with a vibration on each site, 77 K, tol = {tol:g}", aims.fmo_with_a_vibration, tol)


def vibronic_spectra():
    from benchmarks import vibrations as jobs

    for verb in ("absorption", "emission"):
        report(f"the organic dimer's {verb}", jobs.organic_line, verb, 1e-3)
    report("its 2D spectra at two waiting times", jobs.organic_maps, 1e-3)


def spectra():
    report("FMO absorption", aims.fmo_line, "absorption")
    report("FMO emission, 77 K", aims.fmo_line, "emission", *COLD_AND_FAST)
    report("a dimer's 2D spectra at five waiting times", aims.dimer_maps)
    dynamics = report("FMO, 1 ps", aims.fmo_dynamics)
    for vectors in (False, True):
        seconds = report(f"FMO's 2D spectra, {'vector' if vectors else 'scalar'} dipoles", aims.fmo_maps, vectors)
        print(f"  {seconds / dynamics:.0f} times its dynamics")


def measurements():
    report("a trimer's pump-probe signal, 25 delays", aims.trimer_signal, "instantaneous")
    report("the same with a Gaussian pump", aims.trimer_signal, "pulse")
    report("its 2D spectra, in one polarisation", aims.trimer_signal, "spectrum2d")
    report("FMO with disorder, 1 ps", aims.shipped, "fmo", "disorder={sigma:42,average:true}")
    report("the shipped ring, with disorder", aims.shipped, "ring")


def theories():
    from benchmarks import theories as jobs

    for title, function in (
        ("Redfield, 1 ps of 50 sites", jobs.redfield_chain),
        ("Förster, a Marcus curve of 50 points", jobs.marcus_curve),
        ("Förster, the rates among 100 sites", jobs.forster_cloud),
        ("the cumulant, a ring of 18 sites", jobs.cumulant_ring),
    ):
        print(f"{title}: {measure(function).seconds:.3g} s", flush=True)


def input_sizes():
    from benchmarks import inputs

    for function, usual in ((inputs.table_rows, 10_000), (inputs.frequencies, 30_000), (inputs.exponentials, 1000)):
        small, large = (measure(function, count, repeats=3) for count in (usual, 10 * usual))
        print(
            f"{usual} {function.__name__.replace('_', ' ')}: {small.seconds:.3g} s, {small.megabytes:.0f} MB. "
            f"Tenfold: {large.seconds:.3g} s ({large.seconds / small.seconds:.1f}x), {large.megabytes:.0f} MB",
            flush=True,
        )


def limits():
    from benchmarks import inputs

    for case in inputs.BEYOND_LIMITS:
        found = measure(inputs.under_limits, case, repeats=1)
        print(
            f"{case}: {found.seconds - inputs.TIME_LIMIT:+.1f} s from the limit, {found.megabytes:.0f} MB", flush=True
        )


def kernel():
    peak = measure(work.matrix_product)
    for title, depth, sites in (("FMO, depth 8", 8, None), ("FMO, depth 13", 13, None), ("24 sites, depth 4", 4, 24)):
        seconds, operations, size = measure(work.kernel, depth, sites, repeats=1).value
        rate = operations / seconds
        print(
            f"{title}, {size} ADOs: {1e9 * seconds / size:.0f} ns a matrix and term, {rate / 1e9:.1f} GFLOP/s "
            f"({rate * peak.seconds / peak.value:.0%} of a matrix product's {peak.value / peak.seconds / 1e9:.0f})"
        )


def scaling():
    plain = measure(work.our_sites, "dynamics", 8)
    for title, times in (("output times", np.linspace(0, 1e3, 1001)), ("window", np.linspace(0, 1e4, 101))):
        longer = measure(work.our_sites, "dynamics", 8, times=times)
        print(f"ten times the {title}: {longer.seconds / plain.seconds:.1f}x")
    zusman = measure(work.our_sites, "dynamics", 8, method="ze")
    names = list(paper_systems())
    ours, theirs = (measure(work.our_curves, names, method).seconds for method in ("hqme", "ze"))
    print(f"HQME over ZE: {plain.seconds / zusman.seconds:.2f} on FMO, {ours / theirs:.2f} on Figs. 2-6")


def sites():
    """Rings with a bath on each site, HQME at depth 4, 1 ps to 1e-6. The manual's plot is a copy of this one."""
    import matplotlib.pyplot as plt

    ours = {count: measure(work.our_sites, "dynamics", 4, count) for count in (2, 4, 6, 8, 12, 16)}
    theirs = {count: measure(work.qutip_sites, "dynamics", 4, count) for count in (2, 4, 6, 8, 12)}
    for count, other in theirs.items():
        compare(f"{count} sites", ours[count], other, np.abs(ours[count].value - other.value).max(), 1e-5)
    figure, axes = plt.subplots(figsize=(4.2, 3), layout="constrained")
    for name, runs in (("QuTiP", theirs), ("hqme", ours)):
        axes.loglog(list(runs), [run.seconds for run in runs.values()], "o-", label=name)
    axes.set_xticks(list(ours), list(ours))
    axes.set(xlabel="sites", ylabel="seconds for 1 ps at depth 4")
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.legend()
    with whole_file(Path("build/sites.png")) as path:
        figure.savefig(path, format="png", dpi=120)


def filtering():
    for depth in (8, 14):
        on, off = (measure(work.our_sites, "dynamics", depth, tol=1e-3, filter=choice) for choice in (True, False))
        compare(f"FMO, depth {depth}, filtered against not", on, off, np.abs(on.value - off.value).max(), 1e-3)
        print(f"  {on.size} ADOs against {off.size}")


def building(commit):
    """`make figures` with nothing compiled, and then a whole `hqme run`, here and on that commit."""
    seconds = {name: build_figures(name) for name in ("HEAD", commit)}
    print("make figures:", ", ".join(f"{name} {value:.0f} s" for name, value in seconds.items()))
    for name in seconds:
        print(f"the README's `hqme run`, whole process, {name}: {whole_run(name):.2g} s", flush=True)


def compilation():
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for title in ("compiling, once", "loading the compiled code, in each process"):
            print(f"{title}: {measure(work.first_calls, repeats=1).seconds:.2g} s")
        del os.environ["NUMBA_CACHE_DIR"]


PARTS = (
    *(exact_curves, fmo, other_baths, against_a_commit, large_and_slow, vibrations, vibronic_spectra),
    *(
        spectra,
        aggregates,
        chains,
        theories,
        measurements,
        method_error,
        closed_form,
        input_sizes,
        limits,
        kernel,
        scaling,
        sites,
        filtering,
        building,
        compilation,
    ),
)


def main():
    from hqme.engine.numerics.threads import available

    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--against", default=RELEASE, help="the commit to compare with")
    options = parser.parse_args()
    print(f"{platform.machine()}, {available()} cores, Python {platform.python_version()}")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"  # about the processes that `measure` ends
    for part in map(parts.get, options.parts):
        part(options.against) if part in (against_a_commit, aggregates, building) else part()


if __name__ == "__main__":
    main()
