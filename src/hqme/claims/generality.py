"""Claims that κ serves for any system, judged on the two surveys."""

from collections.abc import Iterator

import numpy as np

from hqme.claims.claim import Claim
from hqme.claims.deviation import Trial
from hqme.claims.gap import laws
from hqme.claims.survey import read_survey, survey_config
from hqme.claims.wide_survey import read_wide_survey, wide_config
from hqme.figures.config import paper_systems


def worst_accepted_error() -> float:
    """The largest error of HQME's steady state among the paper's own examples with κ > 1 and nothing assumed."""
    config = wide_config()
    systems = [panel.system() for panel in paper_systems().values() if not panel.assumed]
    trials = [Trial(system, config.tol, config.time_limit) for system in systems if system.kappa > 1]
    return float(np.max([trial.steady_error("hqme") for trial in trials]))


def claims() -> Iterator[Claim]:
    near, wide = read_survey(), read_wide_survey()
    near_laws = laws(near["hqme"], near["kappa"], np.hypot(near["e0"], 2 * near["v"]), survey_config().tol)
    wide_laws = laws(wide["steady"], wide["kappa"], wide["gap"], wide_config().steady_tol)
    for key, where, found in (("near", "Fig. 9", near_laws), ("wide", "Fig. 10", wide_laws)):
        lead = found["kappa_alone"]["explained"] - found["gap_alone"]["explained"]
        text = f"The system matters less than κ, in {where}: share of variance that κ explains, less the gap's"
        yield Claim(f"insensitive-{key}", "V A", text, "0", lead, ">", 0)

    worse = (wide["kappa"] > 1) & (wide["steady"] > worst_accepted_error())
    text = "HQME suits any system with κ > 1: those of Fig. 10 further off than all such in Figs. 2-6"
    yield Claim("arbitrary-systems", "VI", text, "0", worse.sum())
