"""Repeatable experiments: instances × algorithms × settings × seeds, with their statistics."""

from jaxsched.studies.comparison import against_control, friedman
from jaxsched.studies.effects import anova, level_means
from jaxsched.studies.findings import Findings
from jaxsched.studies.runner import Count, count, run

__all__ = ["Count", "Findings", "against_control", "anova", "count", "friedman", "level_means", "run"]
