"""A key or a password in a server's URL reaches that server, and nothing else."""

import base64
import json
import pickle
import ssl
import subprocess
import sys
import traceback
from pathlib import Path
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import roads
from support.commands import run, write_certificate

import experiments
import hea
from experiments.plans.pictures.route_shapes import straight_lines_note
from experiments.reading import Reading
from experiments.remote.head import shell_words
from hea.roads import network, server
from hea.roads.addresses import parse_address

SECRET = "s3cr3t"
PLACES = {"Yard": roads.at(2.5, 0), "A": roads.at(3, 4.5), "B": roads.at(7, 2.5)}
ODD_TEXT = st.text(st.sampled_from("@/?#:[]%&=. \\\t\n\0'\"äß€x19"), max_size=4)
PLACEMENTS = [
    "http://me:{key}@{host}",
    "http://{key}@{host}/",
    "http://{host}/{key}/v1",
    "http://{host}?key={key}",
    "http://me:{key}@{host}/{key}?key={key}",
]


@pytest.fixture
def gateway():
    roads.write_grid("grid.osm")
    with roads.valhalla_server("grid.osm") as started, roads.gateway(started.url) as proxy:
        yield proxy


def read(url):
    return hea.read_instance(roads.write_stops(PLACES), capacity=100, roads=url)


@given(st.sampled_from(PLACEMENTS), ODD_TEXT, ODD_TEXT)
def test_an_address_shows_no_secret(placement, before, after):
    url = placement.format(key=before + SECRET + after, host="127.0.0.1:9")
    try:
        address = parse_address(url)
    except hea.InputError as error:
        assert SECRET not in str(error)
    else:
        assert SECRET not in repr(address) and not address.quoted_reply(SECRET)
        assert address.root.startswith("http://127.0.0.1:9")


@given(st.text() | ODD_TEXT)
def test_any_text_gives_a_sendable_url_or_a_message(text):
    for url in (f"http://{text}", f"https://host{text}", f"http://host/{text}"):
        try:
            sent = parse_address(url).url("status")
        except hea.InputError:
            continue
        assert sent.isascii() and sent.isprintable() and " " not in sent


def test_a_url_in_a_setting_of_the_wrong_type_is_not_shown():
    with pytest.raises(hea.InputError, match=r"roads is \['http://\.\.\.\. It should"):
        Reading.parse({"roads": [f"http://me:{SECRET}@host"]}, "study.toml")


def test_a_subdomain_is_not_shown():
    assert parse_address(f"https://{SECRET}.maps.example").name == "https://*.maps.example"


@pytest.mark.parametrize("key", ["a b", "a/b", "a#b", "a?b", "a@b", "[ä]", "a:b"])
def test_odd_characters_reach_the_server(gateway, key):
    read(f"http://me:{key}@{gateway.host}")
    login = gateway.requests[-1].headers["Authorization"].split()[1]
    assert base64.b64decode(login).decode() == f"me:{key}"
    read(f"http://{gateway.host}?key={key}")
    assert unquote(gateway.requests[-1].path).endswith(f"?key={key}")


def test_a_key_goes_only_to_an_https_server_that_is_trusted(gateway, monkeypatch):
    write_certificate("cert", "key")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("cert", "key")
    with roads.gateway(gateway.url, tls) as secure:
        with pytest.raises(hea.InputError, match=r"not trusted.*SSL_CERT_FILE") as refusal:
            read(f"{secure.url}?key={SECRET}")
        assert SECRET not in str(refusal.value) and not secure.requests
        monkeypatch.setenv("SSL_CERT_FILE", "cert")
        assert read(f"{secure.url}?key={SECRET}").distances[0, 1] > 0
        assert SECRET in secure.requests[-1].path


def test_no_message_repeats_a_secret(gateway, monkeypatch):
    monkeypatch.setattr(server, "sleep", lambda seconds: None)

    def echo(request):
        return request.path + str(request.headers["Authorization"]) + SECRET

    def as_json(make):
        return lambda request: request.answer(400, json.dumps(make(echo(request))).encode())

    faults = [
        lambda request: request.answer(404, echo(request).encode()),
        lambda request: request.answer(500, echo(request).encode()),
        lambda request: request.wfile.write(echo(request).encode()),
        as_json(lambda text: {"code": text, "message": text}),
        as_json(lambda text: {"version": "3", "error": text}),
        as_json(lambda text: {"version": "3", "error": text, "error_code": text}),
    ]
    urls = [one.format(key=f"{SECRET} é", host=gateway.host) for one in PLACEMENTS]
    mistyped = [
        f"htp://me:{SECRET}@{gateway.host}",
        f"{gateway.host}/{SECRET}",
        f"http://:{SECRET}",
    ]
    for fault in faults:
        gateway.fault = fault
        for url in urls + mistyped:
            with pytest.raises(hea.InputError) as refusal:
                read(url)
            assert SECRET not in "".join(traceback.format_exception(refusal.value))


def test_an_instance_does_not_carry_the_url(gateway, monkeypatch):
    instance = read(PLACEMENTS[-1].format(key=SECRET, host=gateway.host))
    sent = pickle.dumps(instance)
    assert SECRET.encode() not in sent
    assert instance.roads == (gateway.url, "auto")
    result = hea.solve(instance, generations=1)
    experiments.write_plan(copy := pickle.loads(sent), result, "plan.geojson")
    assert "/route" in gateway.requests[-1].path and straight_lines_note(copy) is None
    monkeypatch.setattr(network, "_tokens_by_url", {})  # as in another process
    experiments.write_plan(copy, result, "plan.geojson")
    assert "only the process that read the stops" in straight_lines_note(copy)


@pytest.mark.slow
def test_no_file_of_a_run_and_no_record_of_ray_holds_the_secret(gateway):
    url = PLACEMENTS[-1].format(key=SECRET, host=gateway.host)
    Path("study.toml").write_text(
        f'instances = ["{roads.write_stops(PLACES)}"]\nroads = "{url}"\ncapacity = 9\n'
        "generations = 1\n"
    )
    Path("jobs.py").write_text(
        "import ray, islands.cluster\n"
        "with islands.cluster.connect(None, 1):\n"
        "    print(ray._private.state.jobs())\n"
    )
    flags = ["--roads", url, "--capacity", 9, "--generations", 1, "--out=a.html", "--out=a.json"]

    runs = [
        run("solve", "stops.csv", *flags),
        run("run", "study.toml"),
        subprocess.run(
            [sys.executable, "jobs.py", url], capture_output=True, text=True, check=True
        ),
    ]
    assert "'Entrypoint': 'jobs.py'" in runs[-1].stdout
    assert not [done for done in runs if SECRET in done.stdout + done.stderr]
    files = [path for path in Path().rglob("*") if path.is_file()]
    assert Path("hea-runs/mlflow.db") in files
    assert [path.name for path in files if SECRET.encode() in path.read_bytes()] == ["study.toml"]


def test_a_submitted_jobs_command_does_not_hold_the_url(tmp_path):
    url = f"http://me:{SECRET}'$(x) \"@host"
    command, files = shell_words(["printf", "%s|", "a b", f"--roads={url}"], tmp_path / "it's")
    assert SECRET not in command
    for path, argument in files.items():
        path.parent.mkdir()
        path.write_text(argument)
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.stdout == f"a b|--roads={url}|" and not any(path.exists() for path in files)
