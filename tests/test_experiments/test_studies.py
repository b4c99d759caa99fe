import math
import os
import re
import signal
import sys
from pathlib import Path

import pytest
from support.browser import colours_in, open_page
from support.commands import (
    HEA,
    free_port,
    listens,
    mlflow_runs,
    read_csv,
    run,
    started,
    still_running,
    stored_trials,
    wait_for,
    write_generated,
)
from support.studies import study

import experiments
import hea
from hea import InputError
from islands.builds import build

#: The heights of each line in MLflow's first chart, once it has one for each of nine trials.
LINES = """() => {
    const lines = document.querySelector('.js-plotly-plot').data.filter(line => line.y?.length);
    return new Set(lines.map(line => line.name)).size >= 9 && lines.map(line => [...line.y]);
}"""


def test_grids_parameter_files_and_own_budgets():
    Path("best.toml").write_text('preset = "paper"\npatience = 4')
    found = study(
        'instances = "paper-tuning"\nseeds = [4, 9]\nseconds_per_customer = 0.1\ncosts = "fuel"\n'
        "[solvers.a]\nislands = [1, 2]\nthreshold = [[0.1, 0.2], [0.1, 0.3]]\n"
        '[solvers.b]\nparams = "best.toml"\nthreshold = [0.1, 0.2]\ntime_limit = 5\n'
    )
    assert found.trial_count == len(list(found.tasks())) == 100
    assert found.solvers[3].name == "a (islands=2, threshold=[0.1, 0.3])"
    assert (found.solvers[4].settings.patience, found.instances[0].costs.model) == (4, "fuel")
    assert found.work == pytest.approx(2 * (6 * 0.1 * 235 + 10 * 5))
    assert "100 trials, 6 min of CPU time" in run("run", "study.toml", "--dry-run").stdout
    assert not Path("hea-out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('instances = ["x*.txt"]', "no file matches 'x\\*.txt'"),
        ('instance = ["x"]', "Did you mean 'instances'"),
        ("seeds = 0", "seeds is 0"),
        ('instances = "paper-tuning"\ntargets = [-1]', "gaps in percent"),
        ("[solvers.a]\nisland = 2", "solvers.a: unknown setting 'island'"),
        ('[solvers.a]\ncosts = "fuel"', "top of the file"),
        ("time_limit = 1\nseconds_per_customer = 1", "Keep one"),
        ('instances = "fast-tuning"\n[solvers.a]\nsolver = "exact"', "exact solver's limit"),
    ],
)
def test_bad_studies(text, message):
    with pytest.raises(InputError, match=message):
        study(text)


@pytest.mark.slow
def test_only_what_is_missing_is_run_and_an_edit_is_noticed():
    def rerun(seeds):
        study(f'instances = ["a.json"]\ngenerations = 1\nseeds = {seeds}')
        return experiments.run_study("study.toml", "out", track=False).rows

    write_generated("a.json")
    first = rerun(2)
    assert rerun(3)[:2] == first
    stored_trials("out")[0].write_text('{"format": 1, "res')
    assert [row.cost for row in rerun(3)][:2] == [row.cost for row in first]
    write_generated("a.json", capacity=200)
    assert rerun(1)[0].cost < first[0].cost
    assert len(stored_trials("out")) == 4


@pytest.mark.slow
def test_odd_names_stay_text_and_the_ui_shows_the_runs():
    names = ["<script>", "=1+1", "a'b"]
    for at, name in enumerate(names):
        write_generated(f"{at}.json", seed=at, name=name)
    solvers = "".join(f'[solvers."{name}"]\nislands = {at + 1}\n' for at, name in enumerate(names))
    study(
        f'name = "<i>"\ninstances = ["*.json"]\ngenerations = 4\nmigration_interval = 2\n{solvers}'
    )
    run("run", "study.toml", "--out", "out")
    assert {row["solver"] for row in read_csv("out/results.csv")} == {"<script>", "'=1+1", "a'b"}
    assert r"\textless{}script\textgreater{}" in Path("out/table.tex").read_text()
    assert r"\<script\>" in Path("out/table.md").read_text()
    for name in names:
        (found,) = mlflow_runs("<i>", f'tags.instance = "{name}" and tags.solver = "{name}"')
    with open_page(Path("out/report.html").absolute().as_uri()) as page:
        assert page.locator("script, i").count() == 0
        assert page.get_by_text("<script>", exact=True).count() > 3
        assert page.get_by_text("When migration helped").is_visible()
        assert all(colours_in(image) > 20 for image in page.locator("img").all())
        assert [url for url in page.requests if not url.startswith("data:")] == [page.url]

    with started(HEA, "ui", "--port", free_port()) as ui:
        link = wait_for(lambda: re.search(r"http://127\S+", ui.log.read_text()))[0]
        with open_page(link) as page:
            page.get_by_role("link", name="summary", exact=True).wait_for()
            for column in ("Dataset", "cost", "gap", "solver"):
                page.get_by_role("columnheader").get_by_text(column, exact=True).wait_for()
            page.get_by_role("gridcell").get_by_text("<script> (").first.wait_for()
        with open_page(f"{link}&compareRunsMode=CHART") as page:
            costs = {one.info.run_name: one.data.metrics.get("cost") for one in mlflow_runs("<i>")}
            page.locator(".js-plotly-plot .scatterlayer path").first.wait_for(state="attached")
            drawn = page.wait_for_function(LINES).json_value()
            ends = {round(heights[-1], 6) for heights in drawn}
            assert ends == {round(cost, 6) for cost in costs.values() if cost}
            page.get_by_role("link", name=found.info.run_name).click()
            page.get_by_role("tab", name="Model metrics").click()
            page.get_by_text("best_cost/island_0").first.wait_for()
            page.locator(".js-plotly-plot .scatterlayer path").first.wait_for(state="attached")
            page.get_by_role("tab", name="Artifacts").click()
            page.get_by_text("routes.svg").first.click()
            picture = page.locator("img[src^='blob:']:visible").first
            picture.wait_for()
            assert min(picture.bounding_box()[side] for side in ("width", "height")) > 200
            assert colours_in(picture) > 20
        children = ui.children(recursive=True)
        ui.send_signal(signal.SIGINT)
        ui.wait(30)
        wait_for(lambda: not still_running(children), 10)


@pytest.mark.slow
def test_records_wait_for_a_server_that_is_down():
    write_generated("a.json")
    study('instances = ["a.json"]\ngenerations = 1\nseeds = 3')
    uri = f"http://127.0.0.1:{(port := free_port())}"
    environment = os.environ | {
        "MLFLOW_TRACKING_URI": uri,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    assert "sent at the next start" in run("run", "study.toml", env=environment).stderr
    run("solve", "a.json", "--generations", 1, "--out", "plan.json", env=environment)
    assert Path("plan.json").exists()
    server = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        "sqlite:///server.db",
    ]
    with started(*server, "--host", "127.0.0.1", "--port", port, "--workers", 1, env=environment):
        wait_for(lambda: listens(port))
        for _ in range(2):
            run("run", "study.toml", env=environment)
            assert [one.info.status for one in mlflow_runs("study", uri=uri)] == ["FINISHED"] * 4
        assert len(mlflow_runs("hea solve", uri=uri)) == 1
    assert not list(Path("hea-runs/unsent").rglob("*.json"))


@pytest.mark.slow
def test_the_benchmark_command():
    Path("set").mkdir()
    for depots in (1, 2):
        write_generated(f"set/{depots}.json", depots, depot_capacity=math.inf)
    flags = ["--costs", "distance", "--seconds-per-customer", 0.005, "--no-track", "--out", "out"]
    output = run("benchmark", "set", *flags).stdout
    assert [output.count(f"\n{solver} ") for solver in ("fast", "pyvrp", "hgs")] == [2, 2, 1]
    assert Path("out/gap-against-time.png").exists()


@pytest.mark.slow
def test_trials_of_another_build_are_kept_and_marked_until_rerun():
    write_generated("a.json")
    study('instances = ["a.json"]\nseeds = 2\ngenerations = 1')
    command = ["run", "study.toml", "--out", "out", "--no-track"]
    assert "another build" not in run(*command).stderr
    old, new = stored_trials("out")
    old.write_text(old.read_text().replace(build(), "0.0+old"))
    untouched = new.stat().st_mtime_ns
    assert "1 trials in out come from another build" in run(*command).stderr
    assert {row["build"] for row in read_csv("out/results.csv")} == {build(), "0.0+old"}
    assert "1 from 0.0+old" in Path("out/report.html").read_text()
    assert "another build" not in run(*command, "--rerun").stderr
    assert {row["build"] for row in read_csv("out/results.csv")} == {build()}
    assert new.stat().st_mtime_ns == untouched


@pytest.mark.slow
def test_a_benchmark_reruns_the_trials_of_another_build():
    write_generated("a.json")
    command = ["benchmark", "a.json", "--solvers", "fast", "--seeds", 1, "--out", "out"]
    run(*command, "--seconds-per-customer", 0.001, "--no-track")
    (path,) = stored_trials("out")
    path.write_text(path.read_text().replace(build(), "0.0+old"))
    run(*command, "--seconds-per-customer", 0.001, "--no-track")
    assert build() in path.read_text()


@pytest.mark.slow
def test_a_study_reports_gaps_to_bounds_where_there_are_any():
    write_generated("a.json", 2, 8, name="plain")
    for name in ("windows", "reloads"):
        hea.write_instance(hea.generate(1, 8, features=name).replace(name=name), f"{name}.json")
    study('instances = ["*.json"]\ngenerations = 20\nbound = 5')
    assert "There is no bound for reloads" in run("run", "study.toml", "--out", "out").stdout
    gaps = {row["instance"]: row["gap_to_bound"] for row in read_csv("out/results.csv")}
    assert float(gaps["plain"]) < 1e-4 and 0 <= float(gaps["windows"]) < 100 and not gaps["reloads"]
    assert "Gaps to the lower bounds" in Path("out/report.html").read_text()
    assert len(mlflow_runs("study", "tags.kind = 'bound'")) == 2


IDLER = """
import time

def idle(instance, routes, rng):
    time.sleep(0.05)
    return routes
"""


@pytest.mark.slow
def test_starved_trials_and_those_without_a_step_are_named_and_cpu_time_is_real():
    Path("idler.py").write_text(IDLER)
    write_generated("a.json", customers=2000)
    solvers = '[solvers.idle]\nlocal_search = "idler:idle"\ntime_limit = 0.3\n'
    solvers += '[solvers.brief]\npreset = "paper"\ntime_limit = 0.0001'
    study(f'instances = "a.json"\n{solvers}')
    command = ["run", "study.toml", "--out", "out", "--no-track", "--cpus", 1]
    for text in (run(*command).stdout, Path("out/report.html").read_text()):
        assert "starved" in text and "1 of 2 trials was over before the first step" in text
    idle, _ = read_csv("out/results.csv")
    assert float(idle["cpu_seconds"]) < 0.8 * float(idle["seconds"]) and idle["cpu_model"]
    assert "2 from earlier" not in run(*command, "--rerun").stderr
