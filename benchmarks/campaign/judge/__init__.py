"""Decides from true positions whether a mission kept the planner's promises.

It shares no code with the product, so a mistake in the product's geometry cannot hide itself.
"""

from typing import NamedTuple

from benchmarks.campaign.judge import ending, volumes
from benchmarks.campaign.judge.log import Finding, Log
from benchmarks.campaign.judge.separation import SeparationJudge


class Verdict(NamedTuple):
    """A mission passes if there are no findings.

    Attributes:
        slack: The closest approach less the separation. It is negative if that was ever lost.
    """

    findings: list[Finding]
    slack: float


def judge(log: Log) -> Verdict:
    separation = SeparationJudge(log)
    findings = [*ending.findings(log), *separation.findings(), *volumes.findings(log, separation)]
    return Verdict(findings, float(separation.slack.min()))
