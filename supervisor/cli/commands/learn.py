"""`exoguard learn`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.progress import track
from supervisor.cli.table_options import with_table_options
from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from supervisor.offline.tables import TableOptions


def learn(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The reactor file. A limit and tags are enough.")
    ],
    data: Annotated[
        list[Path], typer.Argument(metavar="DATA", help="Exports, tables or folders of tables.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For learnt.yaml, batches.csv and report.html.")
    ],
    *,
    options: "TableOptions",
) -> None:
    """Learn the vessel and its normal ranges from recorded batches, with no rate law."""
    from supervisor.config.text import read_text
    from supervisor.offline.history import recorded_batches
    from supervisor.offline.learn.report import COLUMNS, report, summary, write_batches
    from supervisor.offline.learn.study import Study
    from supervisor.offline.outputs import claim, writing

    study, notes = Study(read_text(file), str(file)), list[str]()
    claim(out / "learnt.yaml")  # it may have been edited since, so it is never replaced
    claim(out / "batches.csv", replaces=COLUMNS)
    batches = recorded_batches(study.reactor, data, options, track, notes)
    learnt = study.learn(batches, track)
    report(learnt).write(out / "report.html")
    with writing(out / "batches.csv", replaces=COLUMNS) as table:
        write_batches(table, learnt)
    with writing(out / "learnt.yaml") as text:
        text.write(learnt.text)
    say(*notes, *summary(learnt))
    say(f"Wrote {out / 'learnt.yaml'}, {out / 'batches.csv'} and {out / 'report.html'}")
    say("Review the report and the file before you use it.")


def register(app: typer.Typer) -> None:
    app.command("learn")(with_table_options(learn))
