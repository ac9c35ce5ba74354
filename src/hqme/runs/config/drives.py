"""The drives of a config, as they are or in the rotating-wave approximation."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hqme.arrays import Array, sector_energies, sectors
from hqme.errors import InputError, warn
from hqme.model.system import Drive, OpenSystem
from hqme.readers.values import Values, transition
from hqme.readers.vectors import read_vectors
from hqme.runs.config.envelopes import Envelope, build_envelope
from hqme.runs.config.keys import DriveConfig, RunConfig

FAST = 10  # how many times the carrier has to exceed the field's strength and its detuning


class Field(NamedTuple):
    """With its amplitude in the operator."""

    operator: Array
    envelope: Envelope


def with_drives(system: OpenSystem, config: RunConfig, values: Values) -> OpenSystem:
    fields = [_field(f"drives.{k}", entry, system, config, values) for k, entry in enumerate(config.drives)]
    if config.rotating_wave:
        return _in_the_rotating_frame(system, fields)
    return replace(system, drives=[Drive(operator, **envelope.timing) for operator, envelope in fields])


def _field(key: str, entry: DriveConfig, system: OpenSystem, config: RunConfig, values: Values) -> Field:
    envelope = build_envelope(f"{key}.envelope", entry.envelope, values)
    if entry.carrier is not None:
        if (carrier := values.quantity(f"{key}.carrier", entry.carrier)) < 0:
            raise InputError(f"{key}.carrier must be zero or positive, got {entry.carrier}")
        envelope = replace(envelope, frequency=carrier / system.hbar, phase=math.radians(entry.phase or 0))
    elif entry.phase is not None:
        raise InputError(f"{key}.phase is that of a `carrier`, which is missing")
    operator = _operator(key, entry, list(system.labels), bool(config.ground_state), values)
    return Field(values.quantity(f"{key}.amplitude", entry.amplitude) * operator, envelope)


def _operator(key: str, entry: DriveConfig, labels: list[str], has_ground: bool, values: Values) -> Array:
    ways = entry.operator, entry.dipoles, entry.source
    if sum(way is not None for way in ways) != 1 or (entry.source is None) != (entry.target is None):
        raise InputError(f"{key} needs one of: a matrix `operator`, the levels `source` and `target`, or `dipoles`")
    if entry.polarisation is not None and entry.dipoles is None:
        raise InputError(f"{key}.polarisation needs vectors as `dipoles`")
    if entry.operator is not None:
        return values.operator(f"{key}.operator", entry.operator, len(labels))
    if entry.source is not None and entry.target is not None:
        one_way = transition(key, entry.source, entry.target, labels)
        return np.maximum(one_way, one_way.T)
    if not has_ground:
        raise InputError(f"{key}.dipoles join each level to a ground state, so the config needs `ground_state: true`")
    dipoles = read_vectors(f"{key}.dipoles", entry.dipoles, labels[1:], values, or_numbers=True)
    is_a_direction = len(entry.polarisation or ()) == 3 and any(entry.polarisation or ())
    if not (is_a_direction if dipoles.ndim == 2 else not entry.polarisation):
        raise InputError(f"{key} needs either numbers as `dipoles`, or vectors and a `polarisation` [x, y, z]")
    if entry.polarisation:
        dipoles = dipoles @ entry.polarisation / np.linalg.norm(entry.polarisation)
    raising = np.outer(np.append(0, dipoles), np.eye(len(labels))[0])
    return raising + raising.conj().T


def _in_the_rotating_frame(system: OpenSystem, fields: list[Field]) -> OpenSystem:
    """In the frame exp(iωNt) of the first carrier ω, where N counts the photons that a level has absorbed.

    A field cos θ (V₊ + V₋) becomes ½ (V₊ exp(−iθ′) + h.c.) with θ′ = θ − ωt. One that is then constant joins H.
    """
    if not (waves := [field for field in fields if field.envelope.frequency]):
        raise InputError("rotating_wave needs a drive with a `carrier`")
    photons, frame = _photon_numbers(system, waves), waves[0].envelope.frequency
    gained = np.subtract.outer(photons, photons)
    if any(len(np.unique(gained[jump.operator != 0])) > 1 for jump in system.jumps):
        raise InputError("rotating_wave needs each jump to change the number of excitations by a single amount")
    hamiltonian, drives = system.hamiltonian - system.hbar * frame * np.diag(photons), []
    for k, (operator, envelope) in enumerate(fields):
        if not envelope.frequency:
            if operator[gained != 0].any():
                raise InputError(
                    f"rotating_wave: drives.{k} joins levels of different excitation, and needs a `carrier`"
                )
            drives.append(Drive(operator, **envelope.timing))
            continue
        raising, slow = operator * (gained == 1) / 2, replace(envelope, frequency=envelope.frequency - frame)
        _check_resonance(f"drives.{k}", system, raising, envelope.frequency)
        if not slow.frequency:
            raising, slow = raising * np.exp(-1j * slow.phase), replace(slow, phase=0.0)
        if slow.is_constant:
            hamiltonian = hamiltonian + raising + raising.conj().T
            continue
        drives.append(Drive(raising + raising.conj().T, **slow.timing))
        if slow.frequency:
            sine = replace(slow, phase=slow.phase - math.pi / 2)
            drives.append(Drive(1j * (raising.conj().T - raising), **sine.timing))
    return replace(system, hamiltonian=hamiltonian, drives=drives)


def _photon_numbers(system: OpenSystem, waves: list[Field]) -> Array:
    """For each level. Levels that H or a bath joins share one, and each field leads up by one."""
    labels = sectors([system.hamiltonian, *(bath.coupling for bath in system.baths)])
    energies = sector_energies(system.hamiltonian, labels)
    joined = np.any([field.operator != 0 for field in waves], axis=0)
    upper, lower = np.nonzero(joined & np.greater.outer(energies, energies))
    if not len(upper):
        raise InputError(
            "rotating_wave needs a field between levels that neither the Hamiltonian nor a bath joins, "
            "such as a ground state and the excited states"
        )
    steps = np.eye(labels.max() + 1)[labels[upper]] - np.eye(labels.max() + 1)[labels[lower]]
    numbers = np.linalg.lstsq(steps, np.ones(len(steps)))[0]
    if not np.allclose(steps @ numbers, 1):
        raise InputError("rotating_wave: the fields join the levels in a loop, so no frame turns with all of them")
    # Each group of levels that the fields reach counts from its lowest.
    groups = sectors([joined | np.equal.outer(labels, labels)])
    lowest = np.array([numbers[labels[groups == group]].min() for group in groups])
    return np.round(numbers[labels] - lowest)


def _check_resonance(key: str, system: OpenSystem, raising: Array, frequency: float) -> None:
    energies, carrier = system.hamiltonian.diagonal().real, system.hbar * frequency
    detuning = np.abs(np.subtract.outer(energies, energies)[raising != 0] - carrier).max(initial=0)
    if FAST * max(detuning, np.abs(raising).max()) > carrier:
        warn(
            f"{key}: the rotating-wave approximation needs a carrier ({carrier:g}) far above the field's strength "
            f"({np.abs(raising).max():g}) and its detuning ({detuning:g}). Its error is in no estimate"
        )
