import os
import time
from contextlib import ExitStack
from pathlib import Path

from support.commands import HEA, mlflow_client, mlflow_runs, started, wait_for, write_generated
from support.postgres import mlflow_on_postgres

SEEDS = 80


def test_two_drivers_and_a_database_that_crashes_under_them():
    with mlflow_on_postgres() as (uri, control), ExitStack() as stack:
        drivers = []
        for name in ("a", "b"):
            Path(name).mkdir()
            write_generated(f"{name}/{name}.json", name=name)
            study = f'instances = ["{name}.json"]\ngenerations = 1\nseeds = {SEEDS}'
            Path(name, "study.toml").write_text(study)
            command = [HEA, "run", "study.toml", "--cpus", 1]
            environment = os.environ | {"MLFLOW_TRACKING_URI": uri}
            drivers.append(stack.enter_context(started(*command, cwd=name, env=environment)))

        def recorded():
            return mlflow_runs("study", "tags.kind = 'trial'", uri)

        wait_for(lambda: mlflow_client(uri).get_experiment_by_name("study"))
        for count in (20, 70):
            wait_for(lambda count=count: len(recorded()) >= count)
            control("stop", "--mode=immediate")
            assert any(driver.poll() is None for driver in drivers)
            time.sleep(3)
            control("start")
        for driver in drivers:
            assert driver.wait(300) == 0, driver.log.read_text()
        runs = recorded()
        assert len(runs) == len({run.info.run_name for run in runs}) == 2 * SEEDS
        assert {run.info.status for run in runs} == {"FINISHED"}
        assert all(run.data.metrics["cost"] and len(run.inputs.dataset_inputs) == 1 for run in runs)
        assert not list(Path().glob("*/hea-runs/*/**/*.json"))
