"""The options for a spectrum and masses reach a fit from its flags, and come back as flags."""

import re
import shlex

import pytest

from uhecrfit import api
from uhecrfit.cli import main
from uhecrfit.models.nuclei.datasets.moments import LnAMoments
from uhecrfit.models.nuclei.datasets.spectrum import SpectrumBins
from uhecrfit.pipeline.description import repeating_command

FIT = "fit --events e.csv --observatory auger2022 --catalogue starbursts44 --out fit --model nuclei"
FILES = {
    "e.csv": "ra,dec,E\n10,-20,6e19\n50,-40,4.5e19\n",
    "s.csv": "Emin,Emax,F,F0,F1\n1e10,1.4e10,0.031,0.030,0.032\n",
    "m.csv": "E,lnA,dlnA,lnA_sys,var,dvar,var_sys\n"
    "# hadronic model: A\n12,1,10,0.3,0.5,0.4,0\n# hadronic model: B\n12,2,10,0.3,0.5,0.4,0\n",
}


class Reached(Exception):
    """Carries what the fit would have been given."""


@pytest.fixture
def fit_of(tmp_path, monkeypatch):
    def stop(*arguments, **_):
        raise Reached(*arguments)

    def run(arguments):
        with pytest.raises(Reached) as reached:
            main(arguments)
        return reached.value.args[:4]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(api, "fit_data", stop)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return run


def test_the_flags_reach_the_readers_and_the_repeating_command(fit_of):
    flags = (
        "--spectrum s.csv --masses m.csv --unit energy=eV --unit spectrum.energy=GeV "
        "--column intensity=F --column intensity_error_low=4 --column intensity_error_up=5 "
        "--unit intensity_error=ends --table masses=B --unit mean_ln_a_error=percent"
    )
    model, lists, catalogue, sampling = fit_of(f"{FIT} {flags}".split())
    assert list(lists[0].events.energy_eev) == [60, 45]
    bins, masses = SpectrumBins.read(model, lists, {}).fitted, LnAMoments.read(model, lists, {})
    found = [*bins.low_eev, *bins.error, *masses.mean, *masses.mean_error]
    assert found == pytest.approx([10, 0.001, 2, 0.2])
    command = repeating_command(model, lists, catalogue, sampling, 1)
    assert fit_of(shlex.split(command)[1:])[0] == model


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--unit masses.energy=GeV", "options for reading the masses.*give one with --masses"),
        ("--spectrum auger2021 --column intensity=J", "options for reading the spectrum"),
        ("--column low=1", "--column spectrum.low=1 or --column masses.low=1"),
        ("--fix shares=H:0 --prior shares=dirichlet,H=2", "the share of H is fixed"),
        ("--prior f=loguniform", "only a beta prior.*--prior f=beta,a=0.5,b=1"),
        ("--prior f=uniform,min=0,max=0.5", "only a beta prior"),
        ("--prior shares=uniform", "only a Dirichlet prior"),
    ],
)
def test_flags_that_cannot_act_are_refused(fit_of, capsys, flags, message):
    assert main(f"{FIT} --unit energy=eV {flags}".split()) == 1
    assert re.search(message, capsys.readouterr().err)
