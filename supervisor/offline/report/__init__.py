"""Reports as single HTML files that work offline: a batch's own, and the parts for any other."""

from supervisor.offline.report.batch import write_report
from supervisor.offline.report.chart import Chart
from supervisor.offline.report.page import Check, Link, Page, Toned, Verdict
from supervisor.offline.report.recording import Recording

__all__ = ["Chart", "Check", "Link", "Page", "Recording", "Toned", "Verdict", "write_report"]
