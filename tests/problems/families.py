"""Seeded families of problems whose exact answers need no hierarchy. Each maps a seed to a `cases.Case`."""

from tests.problems import families_dephasing as dephasing
from tests.problems import families_explicit as explicit
from tests.problems import families_narrow as narrow
from tests.problems import families_sites as sites
from tests.problems import families_weak as weak
from tests.problems.families_features import FEATURES
from tests.problems.families_measured import MEASURED
from tests.problems.families_vibrations import vibrations

FAMILIES = {
    family.__name__: family
    for family in (
        dephasing.echo,
        dephasing.transferred_echo,
        dephasing.photon_echo,
        dephasing.pulse_train,
        dephasing.revival,
        dephasing.vibronic_line,
        dephasing.zero_phonon_line,
        weak.activated_transfer,
        weak.three_sites,
        weak.vibronic_transfer,
        weak.through_a_bath,
        weak.strong_drive,
        explicit.resonance,
        explicit.two_modes,
        explicit.sideband,
        explicit.oscillator,
        explicit.static_noise,
        explicit.pulsed_echo,
        explicit.rotary_echo,
        explicit.sweep,
        explicit.flips,
        explicit.crossed_baths,
        narrow.slow_noise,
        narrow.flicker_noise,
        narrow.narrow_feature,
        narrow.rough_table,
        narrow.vacuum_rabi,
        sites.thin_emitter,
        sites.static_sites,
        sites.hopping_sites,
        vibrations,
        *FEATURES,
        *MEASURED,
    )
}
