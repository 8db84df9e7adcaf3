"""One HTML file that shows a run, several runs or an experiment, and opens offline."""

from simulator.report.writing import write_report

__all__ = ["write_report"]
