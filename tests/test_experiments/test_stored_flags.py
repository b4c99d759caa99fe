"""Flags that are stored today and read tomorrow."""

from pathlib import Path

import pytest
from support.commands import run

import hea
from experiments import stored_flags
from experiments.reading import Reading
from experiments.template import template_workbook
from hea import InputError

EXPORT = "Nr,Szer,Dl,Stan\n1,50.1,8.5,ok\n2,50.2,8.5,anulowane\n3,50.2,8.6,ok\n"


def test_stored_flags_read_an_export_from_another_folder(monkeypatch):
    Path("orders.csv").write_text(EXPORT)
    Path("fleet.csv").write_text("vehicle,capacity\nVan,10")
    Path("plan.csv").write_text("route,id\n1,Depot\n1,1\n1,3\n1,Depot\n")
    flags = ["--column", "lat=Szer", "--column", "lon=Dl", "--skip", "Stan=anulowane"]
    flags += ["--depot", "50,8.4", "--demand", "4", "--vehicles", "fleet.csv"]
    run("check", "orders.csv", "plan.csv", *flags, "--save-flags", "day.toml")
    Path("tomorrow").mkdir()
    monkeypatch.chdir("tomorrow")
    again = ["check", "../orders.csv", "../plan.csv", "--flags", "../day.toml"]
    assert "Feasible" in run(*again).stdout


def test_the_command_line_wins():
    stored = {"column": ["demand=A", "id=B"], "skip": ["S=x"], "depot": ["D"], "detour": 1.3}
    stored_flags.save(Path("day.toml"), stored)
    given = {"column": ["demand (t)=C"], "skip": ["S=y"], "depot": ["E"], "roads": "map.pbf"}
    assert stored_flags.load(Path("day.toml"), given) == given | {
        "column": ["id=B", "demand (t)=C"],
        "skip": ["S=x", "S=y"],
    }


@pytest.mark.parametrize("url", ["me:SECRET@127.0.0.1", "127.0.0.1?k=SECRET", "127.0.0.1/SECRET"])
def test_a_secret_is_never_stored(url):
    path = Path("day.toml")
    assert "SECRET" not in stored_flags.save(path, {"roads": f"http://{url}"}) + path.read_text()
    with pytest.raises(InputError, match="Give --roads again"):
        stored_flags.load(path, {})
    stored_flags.save(path, {"roads": "http://127.0.0.1:5000"})
    assert stored_flags.load(path, {}) == {"roads": "http://127.0.0.1:5000"}


def test_other_files_are_neither_overwritten_nor_misread():
    path = Path("best.toml")
    path.write_text("population_size = 10")
    with pytest.raises(InputError, match="something other than flags"):
        stored_flags.check_target(path, [])
    path.write_text("format = 99")
    with pytest.raises(InputError, match="Upgrade"):
        stored_flags.load(path, {})


@pytest.mark.parametrize("flag", ["vehicles", "matrix", "costs", "encoding"])
@pytest.mark.parametrize("name", ["a\0b", "~no-such-user/a", "a" * 5000], ids=range(3))
def test_an_impossible_name_is_refused(flag, name):
    Path("stops.csv").write_text("id,type,x,y,demand\nYard,depot,0,0,\nA,customer,1,1,1")
    with pytest.raises(InputError):
        Reading.parse({"capacity": 5, flag: name}, "day.toml").read(Path("stops.csv"))


def test_the_template_has_slack_and_no_optional_stop():
    Path("day.xlsx").write_bytes(template_workbook())
    day = hea.read_instance("day.xlsx")
    assert (day.traffic, 60 * day.margin, day.early_start) == (1.2, pytest.approx(10), True)
    assert day.prizes[1:].min() == float("inf")
    assert not [note for note in day.notes if "Warning" in note]
