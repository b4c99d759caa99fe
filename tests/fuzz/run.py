"""Fuzz the parsers: PYTHONPATH=tests python tests/fuzz/run.py FOLDER -max_total_time=300

Needs `pip install atheris`. Add each input that it finds to test_finds.py.
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hea"]):
    from fuzz.targets import SEEDS, feed

corpus = Path(sys.argv[1])
corpus.mkdir(exist_ok=True)
for number, seed in enumerate(SEEDS):
    (corpus / f"seed-{number}").write_bytes(seed)


def one_input(data):
    feed(data)


atheris.Setup(sys.argv, one_input)
atheris.Fuzz()
