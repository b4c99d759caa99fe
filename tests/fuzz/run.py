"""Fuzz a parser: PYTHONPATH=tests python tests/fuzz/run.py TARGET FOLDER -max_total_time=300

The targets are named in targets.py, and the folder keeps the inputs of one of them between runs.
Needs `pip install atheris`. Add each input that it finds to test_finds.py.
"""

import sys
from pathlib import Path

import atheris

target = sys.argv.pop(1)
corpus = Path(sys.argv[1])
corpus.mkdir(exist_ok=True)

with atheris.instrument_imports(include=["hea", "experiments", "xlrd"]):
    from fuzz.targets import feed, seeds

    for number, seed in enumerate(seeds(target)):
        (corpus / f"seed-{number}").write_bytes(seed)
        feed(target, seed)  # the readers of workbooks are imported only when they are first used


def one_input(data):
    feed(target, data)


atheris.Setup(sys.argv, one_input)
atheris.Fuzz()
