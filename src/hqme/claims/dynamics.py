"""Claims about the curves of Figs. 2-6, and about the two forms of the two-level model."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import hqme
from hqme.claims.claim import Claim
from hqme.figures.config import Panel, load_config, paper_systems
from hqme.results.dynamics import Run

APPROXIMATE = ("hqme", "mhqme", "ze")


@dataclass(frozen=True)
class Comparison:
    figure: str
    name: str
    panel: Panel
    runs: dict[str, Run]

    def miss(self, method: str) -> float:
        """The largest distance of the method's population from the exact one."""
        return float(np.abs(self.runs[method].populations - self.runs["heom"].populations).max())


@cache
def comparisons() -> list[Comparison]:
    """Every method on every system of Figs. 2-6, with the figures' settings."""
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hqme.HQMEWarning)
        for (figure, name), panel in paper_systems().items():
            config = load_config(figure)
            times = np.linspace(0, panel.t_max, config.points)
            methods = {"heom": config.expansion} | {method: method for method in APPROXIMATE}
            evolve = partial(hqme.evolve, panel.system(), [1, 0], times, tol=config.tol, method_error=False)
            runs = {name: evolve(method) for name, method in methods.items()}
            found.append(Comparison(figure, name, panel, runs))
    return found


def claims() -> Iterator[Claim]:
    def of(*numbers: int) -> list[Comparison]:
        return [case for case in comparisons() if int(case.figure[3:]) in numbers]

    def count(key: str, section: str, text: str, published: str, cases: list[Comparison], holds: list[bool]) -> Claim:
        return Claim(key, section, text, published, sum(holds), assumed=any(case.panel.assumed for case in cases))

    middle = [case for case in of(3) if case.name == "middle"]
    for key, where, published, cases in (
        ("fig2", "Fig. 2", "2", of(2)),
        ("fig3-middle", "Fig. 3 (middle)", "1", middle),
        ("fig3", "Fig. 3", "1", of(3)),
    ):
        broken = [case.runs["ze"].unphysical_from is not None for case in cases]
        yield count(
            f"ze-unphysical-{key}",
            "IV",
            f"ZE curves of {where} that turn unphysical",
            published,
            cases,
            broken,
        )
    for key, where, published, cases in (
        ("fig3-middle", "Fig. 3 (middle)", "1", middle),
        ("figs2-3", "Figs. 2-3", "5", of(2, 3)),
    ):
        closer = [case.miss("hqme") < case.miss("ze") for case in cases]
        text = f"Systems of {where} where HQME is closer to exact than ZE"
        yield count(f"hqme-beats-ze-{key}", "IV", text, published, cases, closer)
    later = of(4, 5, 6)
    closer = [case.miss("hqme") < case.miss("mhqme") for case in later]
    yield count("hqme-beats-mhqme", "V A", "Systems of Figs. 4-6 where HQME is closer than M-HQME", "6", later, closer)
    worst = [max(case.miss("hqme") for case in of(number)) for number in (4, 5, 6)]
    text = "HQME improves with κ: steps from Fig. 4 to 5 to 6 at which its largest error falls"
    yield count("kappa-trend", "V A", text, "2", later, list(np.diff(worst) < 0))
    sizes = [sum(case.runs[method].numerics.size for case in comparisons()) for method in ("hqme", "ze")]
    text = "HQME costs about what ZE does: ratio of matrices needed in Figs. 2-6"
    yield Claim("cost", "II B", text, "1", sizes[0] / sizes[1], "≤")
    yield from _two_models(of(6)[-1].panel)


def _two_models(panel: Panel) -> Iterator[Claim]:
    """The same total Hamiltonian, with the bath at rest for the donor or halfway to the acceptor."""
    bath = hqme.DrudeBath(np.diag([-0.5, 0.5]), panel.lam, panel.gamma, 1)
    forms = panel.system(), hqme.OpenSystem([[0, panel.v], [panel.v, panel.e0]], [bath])

    def rate_gap(method: str) -> float:
        first, second = (hqme.rates(form, method, tol=1e-4, method_error=False).matrix[1, 0] for form in forms)
        return abs(second / first - 1)

    # The textbook hierarchy, because the solver's own would map one form onto the other.
    gap = np.abs(
        np.subtract(*(hqme.steady_state(form, depth=80, tol=1e-9, method_error=False).rho for form in forms))
    ).max()
    text = "The electron-transfer and spin-boson forms"
    yield Claim(
        "forms-rates",
        "III",
        f"{text} can differ in HQME rates: relative gap",
        "0",
        rate_gap("hqme"),
        ">",
        1e-3,
    )
    yield Claim("forms-equilibrium", "III", f"{text} can differ in HQME's equilibrium ρ: gap", "0", gap, ">", 1e-6)
    yield Claim(
        "forms-exact",
        "III",
        f"{text} share their exact rates: relative gap",
        "0",
        rate_gap("heom"),
        "=",
        1e-3,
    )
