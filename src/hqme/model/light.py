"""A pump pulse, and the couplings between transition dipoles."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import constants

from hqme import validate
from hqme.arguments import explained
from hqme.arrays import Array, Matrix
from hqme.errors import InputError
from hqme.model import parameters
from hqme.model.parameters import Parameter
from hqme.units import Units
from hqme.units.catalogue import JOULES

DEBYE = 1e-21 / constants.c  # coulomb metres
METRES = {"Å": 1e-10, "angstrom": 1e-10, "nm": 1e-9}


@explained
@dataclass(frozen=True)
class Pulse:
    r"""A weak Gaussian pump for `pump_probe`, centred on t = 0. Its field has the area 1, whatever its duration:

    .. math:: E(t) = \frac{1}{\sqrt{2\pi}\,\tau} \exp\left(-\frac{t^2}{2\tau^2} - i\omega_c t\right), \qquad
        \tau = \frac{\mathrm{fwhm}}{\sqrt{8 \ln 2}}

    Args:
        centre: the photon energy ħω_c, in the system's unit of energy or as a quantity such as `"1.55 eV"`.
        fwhm: the full width at half maximum of the field, in the system's unit of time or as a quantity such as
            `"40 fs"`. That of the intensity is smaller by √2.

    >>> print(hqme.Pulse(centre=12500, fwhm="40 fs").fwhm)
    40 fs
    """

    centre: Parameter  #: The photon energy.
    fwhm: Parameter  #: The duration of the field.

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", parameters.real("centre", self.centre))
        object.__setattr__(self, "fwhm", parameters.positive("fwhm", self.fwhm, "time"))


@explained
def dipole_couplings(
    positions: Matrix,
    dipoles: Matrix,
    energy: str = "cm-1",
    length: Literal["Å", "angstrom", "nm"] = "Å",
    permittivity: float = 1.0,
) -> Array:
    r"""The couplings between point dipoles, as a matrix with a zero diagonal, to which you add the site energies.

    .. math:: V_{jk} = \frac{\mu_j \cdot \mu_k - 3 (\mu_j \cdot n)(\mu_k \cdot n)}{4\pi\varepsilon_0\varepsilon R^3}

    Here R is the distance between two molecules, and n its direction. This overestimates the coupling of molecules
    that are closer than their own size.

    Args:
        positions: a row x, y, z for each molecule, in the unit `length`.
        dipoles: a row x, y, z for each molecule's transition dipole, in Debye.
        energy: the unit of the result.
        length: the unit of the positions: `"Å"` or `"nm"`.
        permittivity: the relative permittivity ε that screens the couplings.

    >>> print(hqme.dipole_couplings([[0, 0, 0], [10, 0, 0]], [[0, 0, 6], [0, 0, 6]])[0, 1].round(1))  # side by side
    181.2
    """
    places, mu = validate.array("positions", positions), validate.array("dipoles", dipoles)
    if places.ndim != 2 or places.shape[1] != 3 or mu.shape != places.shape or places.imag.any() or mu.imag.any():
        shapes = f"{places.shape} and {mu.shape}"
        raise InputError(f"positions and dipoles must be real, with a row x, y, z for each molecule, got {shapes}")
    if length not in METRES:
        raise InputError(f"length must be one of {', '.join(METRES)}, got {length!r}")
    mu, between = DEBYE * mu.real, METRES[length] * (places.real[:, None] - places.real)
    distances = np.linalg.norm(between, axis=2) + np.diag(np.full(len(mu), np.inf))
    for j, k in np.argwhere(distances == 0)[:1]:
        raise InputError(f"positions[{j}] and positions[{k}] are the same")
    along = np.einsum("jx,jkx->jk", mu, between) / distances
    screening = 4 * np.pi * constants.epsilon_0 * validate.positive("permittivity", permittivity)
    return (mu @ mu.T + 3 * along * along.T) / (screening * distances**3) / JOULES[Units(energy).energy]
