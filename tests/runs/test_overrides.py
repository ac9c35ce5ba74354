"""What works in YAML works as an override."""

import pytest

from hqme import InputError
from hqme.runs.config.keys import read_system
from hqme.runs.config.problem import Problem
from hqme.runs.overrides import override, sweep

BASE = {
    "units": "{energy: cm-1}",
    "hamiltonian": "[[100, 5], [5, 0]]",
    "baths": "[{coupling: sites, lam: 35, gamma: 50, temperature: 300}]",
    "times": "[0, 1]",
}


def config(folder, **keys):
    (folder / "c.yaml").write_text("\n".join(f"{key}: {value}" for key, value in (BASE | keys).items()), "utf-8")
    return read_system(str(folder / "c.yaml"))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("labels", "[α,β]"),
        ("labels", "[Chl a', 'Chl b, red']"),
        ("method", "Pade(terms=2)"),
        ("method", "Pade(2)"),
        ("method", "[hqme, Padé(terms=2)]"),
        ("title", "Förster's dimer – 77 K (λ = 35)"),
        ("title", "A dimer, at 25 °C"),
        ("times", "[0, 1 µs]"),
        ("baths", "[{coupling: sites, lam: 35 cm^-1, gamma: 10 ps⁻¹, correlation_time: null, temperature: 25 °C}]"),
    ],
)
def test_an_override_means_what_the_yaml_means(key, value, tmp_path):
    assert override(config(tmp_path), [f"{key}={value}"]) == config(tmp_path, **{key: value})


def test_a_sweep_hands_on_plain_texts(tmp_path):
    def task(get_config, texts):
        return get_config().baths[0].lam, texts

    found = sweep([config(tmp_path)], ["baths.0.lam=35 cm^-1,4 meV", "labels=[α,β]", "title=a b"], task, tmp_path)
    assert found == [(lam, [f"baths.0.lam={lam}", "labels=[α,β]", "title=a b"]) for lam in ("35 cm^-1", "4 meV")]


def test_a_key_is_added_to_a_matrix_in_its_short_form(tmp_path):
    (tmp_path / "h.csv").write_text("100,5\n5,0")
    for base in (config(tmp_path), config(tmp_path, hamiltonian="h.csv")):
        assert Problem(override(base, ["hamiltonian.unit=meV"])).system.hamiltonian[0, 0] == pytest.approx(806.5544)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("baths.1.lam=3", "there is no baths.1, as the list `baths` has only baths.0. .*`coupling: sites`"),
        ("times.stop=3", "there is no times.stop, as the list `times` has times.0 to times.1"),
        ("baths.0.gamma=100 fs", "gamma is an energy, but 100 fs is a time: give it as `correlation_time`"),
        ("baths.0.temperature=3 ps", "temperature: ps is a unit of time, not of temperature: use K, mK, °C"),
        ("times=[0,3 meV]", "times: meV is a unit of energy, not of time: use fs"),
        ("hamiltonian.unit=fs", "hamiltonian: fs is a unit of time, not of energy"),
        ("hamiltonian.sheet=A", "hamiltonian.sheet says how to read a `file`"),
        ("hamiltonian=[[1,x],[2,3]]", "hamiltonian, row 1, column 2 must be a finite number"),
    ],
)
def test_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        Problem(override(config(tmp_path), [text]))
