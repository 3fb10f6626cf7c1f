"""The command line, the stages and the workspace. A Snakefile imports the names below."""

from gibbous.workflow.plan import GIBBOUS, REPORT_FILES, Plan, needs, stamp

__all__ = ["GIBBOUS", "REPORT_FILES", "Plan", "needs", "stamp"]
