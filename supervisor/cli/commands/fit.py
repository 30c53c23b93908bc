"""`exoguard fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.progress import track
from supervisor.cli.table_options import with_table_options
from supervisor.cli.terminal import say, width

if TYPE_CHECKING:
    from supervisor.offline.tables import TableOptions


def fit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The reactor file, with +- on each guess.")
    ],
    data: Annotated[
        list[Path],
        typer.Argument(metavar="TABLE", help="One table for each batch, or folders of them."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For fitted.yaml and report.html.")],
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="The recipe that these batches followed.")
    ] = None,
    *,
    options: "TableOptions",
) -> None:
    """Fit the +- values to recorded batches, and write a new reactor file."""
    from supervisor.config.doubts import load_with_doubts
    from supervisor.config.recipes import recipe_name
    from supervisor.config.text import read_text
    from supervisor.model.build import build_models
    from supervisor.offline.check.advice import on_chemistry
    from supervisor.offline.fit import heat_flow
    from supervisor.offline.fit.record import read_record
    from supervisor.offline.fit.rewrite import ReactorText
    from supervisor.offline.fit.study import require_unknowns, study
    from supervisor.offline.fit.text import FitText
    from supervisor.offline.history import tables_in
    from supervisor.offline.outputs import claim, writing

    fitted, report = out / "fitted.yaml", out / "report.html"
    vessel, document, doubts = load_with_doubts(file)
    name = recipe_name(vessel, recipe, file)
    reactor, own_file = vessel.recipes[name] if name else vessel, None
    if name and isinstance(entry := document.data["recipes"][name], str):
        own_file = entry
    text = ReactorText(read_text(file), name, vessel.recipe_texts.get(own_file or ""))
    if not (calorimetric := heat_flow.is_calorimetric(reactor)):
        require_unknowns(reactor, file)
        for mechanism, model in build_models(reactor).items():
            for parameter in (parameter for parameter in model.parameters if parameter.fitted):
                text.find(mechanism, parameter.key)  # refuses now what could not be written
    places = []
    if own_file:
        places.append(
            f"{fitted} holds the recipe alone; use it in place of {file.parent / own_file}"
        )
    elif vessel.recipe_texts:
        places.append(f"{fitted} names recipe files by their paths; use it in place of {file}")
    claim(fitted)  # it may have been edited since, so not even an earlier fit is replaced
    paths = [path for given in data for path in (tables_in(given) if given.is_dir() else [given])]
    once = {path.resolve(): path for path in paths}.values()
    records = [read_record(reactor, path, options) for path in once]
    if calorimetric:
        curves = [heat_flow.integrate(reactor, record) for record in records]
        with writing(fitted) as new:
            new.write(heat_flow.rewritten(reactor, text, curves))
        notes = (f"{record.name}: {note}" for record in records for note in record.notes)
        say(*notes, *heat_flow.lines(reactor, curves, width()), f"Wrote {fitted}", *places)
        return
    ranking = study(reactor, records, track)
    new_text, remarks = text.rewritten(ranking, [record.name for record in records])
    remarks += [*on_chemistry(reactor), *doubts]
    told = FitText(reactor, text, ranking, remarks)
    say(*told.lines(width()))
    with writing(fitted) as new:
        new.write(new_text)
        told.write_page(report)
    say(f"Wrote {fitted} and {report}", *places)
    say("The +- describe these batches. Widen those that vary from batch to batch, like k and ua.")


def register(app: typer.Typer) -> None:
    app.command("fit")(with_table_options(fit))
