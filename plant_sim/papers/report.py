"""One page for all the experiments' findings."""

from collections.abc import Sequence

from plant_sim.papers.catalogue import PAPERS
from plant_sim.papers.experiment import Experiment, Findings
from supervisor.offline.report import Page

COLUMNS = ("Quantity", "Published", "Ours", "Why they differ")


def page(results: Sequence[tuple[Experiment, Findings]], quick: bool) -> Page:
    report = Page("The papers, rerun", "Each experiment with exoguard's own models and filters")
    if quick:
        report.warning("This was a quick run, with few repeats. Its averages are rough.")
    for experiment, findings in results:
        paper = PAPERS[experiment.paper]
        report.section(experiment.title, f"{paper.authors}, “{paper.title}”.")
        report.text(findings.method)
        report.table(COLUMNS, findings.rows)
        for figure in findings.figures:
            report.chart(figure)
    return report
