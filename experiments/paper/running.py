"""Running the reproduction."""

from __future__ import annotations

from pathlib import Path

from experiments.batch import Venue, open_batch
from experiments.paper import claims, exhibits
from experiments.paper.measures import Measures
from experiments.reports.pages import render
from experiments.studies.running import conduct, refuse_failures
from experiments.studies.spec import Study
from experiments.tracking.records import Record, digest
from hea.formats.files import write_all


def reproduce(studies: list[Study], out: Path, venue: Venue) -> str:
    """Run the small and the large study, write the exhibits, and return a summary."""
    with open_batch(out, venue) as batch:
        comparisons = [
            conduct(study, batch, batch.folder / name)
            for name, study in zip(("small", "large"), studies, strict=True)
        ]
        refuse_failures(comparisons, out)
        small, large = (Measures(comparison.results) for comparison in comparisons)
        tables = {
            "claims": claims.claims(small, large),
            "readings": claims.readings(small, large),
            "overview": claims.overview(small, large),
            "proofs": claims.proofs(small, large),
            "table3": exhibits.table_3(small),
            "table4": exhibits.table_4(large),
        }
        cautions = [caution for one in comparisons for caution in one.cautions()]
        files = {"figure7.png": exhibits.figure_7(small, large)}
        values = {
            "studies": studies,
            "cautions": cautions,
            "figure": files["figure7.png"],
            **tables,
        }
        files["report.html"] = render(
            "paper.html", title="The paper's study, repeated", **values
        ).encode()
        for name, table in tables.items():
            files |= {
                f"{name}.md": table.markdown().encode(),
                f"{name}.tex": table.latex().encode(),
            }
        write_all(batch.folder, files)
        stamp = digest([table.rows for table in tables.values()])
        record = Record(experiment=studies[1].name, key="paper", stamp=stamp, name="reproduction")
        record.tags, record.artifacts = {"kind": "summary"}, files
        batch.record(record)
    verdicts = [*tables["claims"].rows, *tables["readings"].rows]
    lines = [f"{claim}: {verdict} ({measured})." for claim, measured, verdict in verdicts]
    return "\n\n".join(
        ["\n".join(lines + cautions), tables["overview"].text(), tables["proofs"].text()]
    )
