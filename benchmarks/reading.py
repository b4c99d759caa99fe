"""Reading time against size: python benchmarks/reading.py"""

import tempfile
import time
from pathlib import Path

import openpyxl

import hea


def write_all(folder: Path, count: int) -> None:
    instance = hea.generate(1, count)
    hea.write_instance(instance, folder / "a.json")
    stops = list(
        enumerate(zip(instance.coordinates.tolist(), instance.demand.tolist(), strict=True), 1)
    )
    rows = [["id", "type", "x", "y", "demand"]]
    rows += [[f"S{n}", "customer" if demand else "depot", *at, demand] for n, (at, demand) in stops]
    (folder / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "a.xlsx")
    lines = [f"{n} {x} {y} 0 {demand}" for n, ((x, y), demand) in stops[1:] + stops[:1]]
    (folder / "a.txt").write_text("\n".join([f"2 {count} {count} 1", "0 99", *lines]))
    lines = [
        f"DIMENSION: {count + 1}",
        "NODE_COORD_SECTION",
        *(f"{n} {x} {y}" for n, ((x, y), _) in stops),
    ]
    lines += ["DEMAND_SECTION", *(f"{n} {demand}" for n, (_, demand) in stops)]
    (folder / "a.vrp").write_text("\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for size in (5_000, 50_000):
            write_all(Path(scratch), size)
            for path in sorted(Path(scratch).iterdir()):
                began = time.perf_counter()
                hea.read_instance(path, capacity=99)
                print(f"{path.suffix:6} {size:6} stops {time.perf_counter() - began:6.2f} s")
