"""In every command, the repeat of a flag is used or refused."""

import shlex

import pytest

from uhecrfit.cli import _COMMANDS, _module, _parser, main
from uhecrfit.cli.reading import options_for
from uhecrfit.cli.repeats import Parser
from uhecrfit.errors import UhecrfitError

FIT = "fit --events auger2014 --catalogue sbg --out unwritten"


@pytest.mark.parametrize("command", sorted(_COMMANDS.keys() - {"run", "verify"}))
def test_no_flag_drops_its_earlier_value(command):
    parser = Parser()
    _module(command).add_arguments(parser)
    flags = [one for one in parser._actions if one.option_strings and one.nargs != 0]
    assert flags
    for action in parser._actions:
        action.required = False
    for action in flags:
        # A flag with a single choice has no other value to lose.
        if len(values := list(action.choices or ("3", "4"))) < 2:
            continue
        first, second = values[:2]
        flag, count = action.option_strings[0], action.nargs if action.nargs == 2 else 1
        try:
            args = parser.parse_args([flag, *[first] * count, flag, *[second] * count])
        except UhecrfitError as error:
            assert f"{flag} is given twice" in str(error)
        else:
            assert len(getattr(args, action.dest)) == 2, flag


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{FIT} --catalogue 2fhl", "--catalogue is given twice, as sbg and as 2fhl"),
        (f"{FIT} --weights equal --weights=flux", "--weights is given twice"),
        (f"{FIT} --energy-scale auger=0.1 --energy-scale auger=0.2", "gives auger two values"),
        (f"{FIT} --exposure ta --exposure ta=0.2", "--exposure gives ta two values"),
        (f"{FIT} --prior B=uniform --prior B=loguniform", "names B twice"),
        (f"{FIT} --prior B=uniform,max=3,max=4", "names max twice"),
        (f"{FIT} --fix B=1 --fix B=2", "names B twice"),
        (f"{FIT} --fix shares=H:0,H:1", "names H twice"),
        (f"{FIT} --column energy=a --column events.energy=b", "events.energy two values"),
        (f"{FIT} --unit distance=pc --unit distance=kpc", "catalogue.distance two values"),
        (f"{FIT} --table 1 --table 2", "--table gives events two values"),
        ("check events file --decimal , --decimal events=.", "--decimal gives events two values"),
        ("check events file --table catalogue=2", "put events before the ="),
        ("run --config seed=1 --cores 1 -C mirror=x", "--config is given twice"),
    ],
)
def test_a_repeat_that_would_be_lost_is_refused(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(arguments)) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_repeats_that_lose_nothing_pass():
    args = _parser(["fit"]).parse_args(f"{FIT} --catalogue sbg --table 1 --table events=2".split())
    assert args.catalogue == "sbg"
    assert [options_for(args, kind)["table"] for kind in ("events", "catalogue")] == ["2", "1"]
