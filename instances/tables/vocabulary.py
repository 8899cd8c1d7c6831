"""What the words of a header, or of a sheet's name, stand for.

A header means a column only if a rule accounts for every word in it. So "Est Setup Hrs" is a setup and "Setup cost"
is none.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from jaxsched.instances.tables import words
from jaxsched.problems.document import Layout

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_FILLERS = frozenset({"estimated", "planned", "expected", "standard", "of", "the", "to", "in", "on", "up", "is"})
_ID = "id number code name reference key"
_ORDER = "job order work production shop manufacturing"
_STEP = "operation step task activity"
_PLACE = "machine resource station center equipment cell"
_SPAN = "time|duration|" + "|".join(words.UNITS)
_RUN = f"run processing process production machining {_STEP} work required"
_DATE = "date time by at"
_PIECE = "|".join(words.PIECES)


class Rule(NamedTuple):
    column: str
    needs: tuple[frozenset[str], ...]  # a word of each
    allows: frozenset[str]
    tables: tuple[str, ...]  # all, if none is named


def _rule(column: str, needs: str, may: str = "", tables: str = "") -> Rule:
    groups = tuple(frozenset(group.split("|")) for group in needs.split())
    return Rule(column, groups, _FILLERS.union(*groups, may.replace("|", " ").split()), tuple(tables.split()))


def _any(text: str) -> str:
    return text.replace(" ", "|")


# The first rule that fits a header gives its meaning. Of two headers with one meaning, that of the earlier rule wins.
RULES = (
    _rule("after_job", "predecessor|from job|order", _ID, "precedences"),
    _rule("after_operation", f"predecessor|from {_any(_STEP)}", _ID, "precedences"),
    _rule("job", "successor job|order", _ID, "precedences"),
    _rule("operation", f"successor {_any(_STEP)}", _ID, "precedences"),
    _rule("predecessor", "predecessor|before|from|first|child|component", f"{_ID} job order sub assembly"),
    _rule("successor", "successor|after|then|parent|assembly", f"{_ID} job order"),
    _rule("successor", "to"),
    _rule("operation", "sequence order|operation|step", f"{_ID} routing"),
    _rule("operation", "operation|step order"),
    _rule("job", "job|order", f"{_ORDER} {_ID}"),
    _rule("operation", "sequence", f"{_STEP} routing job {_ID}"),
    _rule("operation", f"{_any(_STEP)}|process", f"routing job {_ID}"),
    _rule("part", "part|item|material|product|article|sku", f"manufacturing production {_ID}"),
    _rule("count", "count|quantity|piece|copies", f"{_PLACE} machines tools available", "machines tools"),
    _rule("count", "number machines|tools", "", "machines tools"),
    _rule("count", "number of", _PLACE, "machines tools"),
    _rule("group", "group|pool", f"{_PLACE} work {_ID}", "machines"),
    _rule(
        "machine",
        f"{_any(_PLACE)}|machines",
        f"work manufacturing production eligible allowed possible primary vendor {_ID}",
    ),
    _rule("machine", f"{_any(_PLACE)} group|type", f"work {_ID}"),
    _rule("worker", "worker|setter", f"assigned {_ID}"),
    _rule("tool", "tool|tools|tooling|fixture|jig|die|mould|mold", f"required {_ID}"),
    _rule("setup_unit", "setup unit", "time for measure meas code"),
    _rule("time_per_piece", f"{_SPAN}|run per {_PIECE}", f"{_RUN} machine labor cycle rate 1 10 100 1000"),
    _rule("time_per_piece", f"{_SPAN} per 10|100|1000", _RUN),
    _rule("time_per_piece", f"per {_SPAN} {_PIECE}|quantity", f"{_RUN} rate output"),
    _rule("time_per_piece", f"{_SPAN} piece|each|cycle", f"{_RUN} machine"),
    _rule("time_per_piece", f"unit {'|'.join(words.UNITS)}", f"{_RUN} time"),
    _rule("unit", "unit", f"{_RUN} time duration for measure meas code"),
    _rule("unit", "standard|rate|time format|basis", _RUN),
    _rule("time_per_piece", "production|run standard|rate"),
    _rule("setup", "setup", f"{_SPAN} {_STEP} machine total", "operations"),
    _rule("time", f"setup|transfer|travel|move|transport {_SPAN}", "", "setups transfers"),
    _rule("max_wait", "maximum wait|lag|delay", f"{_SPAN} after"),
    _rule("wait", "wait|lag|delay", f"{_SPAN} after minimum"),
    _rule("wait", f"cooling|cool|drying|dry|curing|cure {_SPAN}", "down"),
    _rule("lead", "lead|turnaround", f"{_SPAN} outside subcontract supplier vendor"),
    _rule("lead", f"outside|subcontract|supplier|vendor {_SPAN}"),
    _rule("time_low", f"optimistic|best|low {_SPAN}", "case"),
    _rule("time_high", f"pessimistic|worst|high {_SPAN}", "case"),
    _rule("time", f"run|processing|production|machining {_SPAN}", f"{_RUN} machine total", "operations jobs"),
    _rule("total", f"total {_SPAN}", f"{_STEP} work required machine labor"),
    _rule("time", _SPAN, f"{_RUN} machine total", "operations jobs"),
    _rule("time", f"labor {_SPAN}", _RUN, "operations jobs"),
    _rule("quantity_done", "quantity|piece complete|produced|good|yield", f"{_STEP} actual"),
    _rule("quantity", "quantity|piece", f"{_ORDER} ordered required total"),
    _rule("quantity", "lot|batch|order size|quantity"),
    _rule("quantity", "quantity", f"{_ORDER} {_STEP} run input start produce"),
    _rule("quantity", "quantity remaining|due", _ORDER),
    _rule("actual_start", "actual start", _DATE),
    _rule("actual_end", "actual end", _DATE),
    _rule("latest_end", "hard|must deadline|end|due", _DATE),
    _rule("due", "due|deadline", f"{_DATE} {_ORDER} {_STEP} required customer delivery"),
    _rule("due", "promised", f"{_DATE} {_ORDER} customer delivery ship"),
    _rule("due", "delivery|need|required|ship|target date|by", f"{_DATE} {_ORDER} customer"),
    _rule("due", "end basic|required|target|need", f"{_DATE} {_ORDER}"),
    _rule("earliest_start", "material date|ready|available|arrival", _DATE),
    _rule("earliest_start", f"earliest start {_any(_STEP)}", _DATE),
    _rule("release", "release date|time|at|on", f"{_DATE} {_ORDER}"),
    _rule("release", "earliest start", f"{_DATE} {_ORDER}"),
    _rule("release", "not before", "start"),
    _rule("release", "available|ready from|date", _DATE),
    _rule("parent", "parent", f"{_ORDER} {_ID} assembly"),
    _rule("parent", "goes into", _ORDER),
    _rule("after", "predecessor|after|follows", f"{_STEP} {_ID} sequence job order"),
    _rule("status", "status", f"{_STEP} system routing work order code"),
    _rule("done", "complete", f"{_STEP} flag percent"),
    _rule("priority", "priority", f"{_ORDER} {_ID} level class"),
    _rule("pause", "pause|interruptible|preemptive", "may can allowed"),
    _rule("unlimited", "unlimited|infinite|outside|external|subcontract|subcontracted", "capacity supplier"),
    _rule("start", "start|from", f"{_DATE} shift actual", "shifts downtime holidays progress"),
    _rule("start", "first days", "", "downtime holidays"),
    _rule("end", "last days", "", "downtime holidays"),
    _rule("end", "end|until|till|through", f"{_DATE} shift actual", "shifts downtime holidays progress"),
    _rule("end", "to", _DATE, "shifts downtime holidays"),
    _rule("days", "days|weekday|weekdays", "week work working"),
    _rule("date", "date|days", "holiday closed"),
    _rule("hours", "hours|time|times", "work working shift opening"),
    *(_rule(day, f"{day}|{day[:3]}|{day[:4]}", "hours") for day in WEEKDAYS),
)
# For a column that a table must have and that no rule has found.
LAST_RESORTS = (
    _rule("job", "job|order", f"sales customer {_ID}"),
    _rule("job", "production|batch|traveler|ticket|project", _ID),
    _rule("operation", f"{_any(_STEP)} description|text", "short"),
    _rule("machine", f"{_any(_PLACE)} description|text", "work short"),
    _rule("machine", "department", _ID),
    _rule("machine", "name|id", "", "machines"),
    _rule("worker", "name|id", "", "workers skills"),
    _rule("time", f"remaining {_SPAN}", _RUN),
    _rule("time", f"lead {_SPAN}"),
)
# The other names of tables. A sheet with such a name is that table only if it has the table's columns.
_TABLES = (
    _rule("operations", "operation|tasks|steps|routing|routings", _ORDER),
    _rule("jobs", "job|order", f"{_ORDER} book list remaining"),
    _rule("machines", f"{_any(_PLACE)}|machines", "work list"),
    _rule("shifts", "shift|shifts|calendar|calendars|hours", "work working opening shop machine pattern"),
    _rule("downtime", "downtime|maintenance|breakdown|breakdowns|outages|absences", "machine"),
    _rule("holidays", "holiday|holidays|closures|shutdown|shutdowns", "public bank calendar"),
    _rule("precedences", "precedence|predecessor|links|bom|assembly", "sub job"),
    _rule("setups", "setup", "time times matrix"),
    _rule("transfers", "transfer|transport|travel", "time times matrix"),
    _rule("skills", "skill|worker", "matrix list"),
    _rule("workers", "worker", "list"),
    _rule("tools", "tooling|fixtures|jigs|dies|moulds|molds"),
    _rule("progress", "progress|status|actual|wip", "work"),
)
# Words that make a column a description, whatever else its header says.
HARMLESS = frozenset(
    "description text comment comments note notes remark remarks customer price cost value drawing revision "  # noqa: SIM905
    "created modified printed name plant site project".split()
)
# Words of rules that jaxsched does not have.
NO_RULE = frozenset(
    {"overlap", "scrap", "efficiency", "utilization", "yield", "split", "crew", "alternate", "capacity"}
)

_KNOWN = HARMLESS.union(NO_RULE, ["queue"], *(rule.allows for rule in (*RULES, *LAST_RESORTS, *_TABLES)))


@functools.lru_cache(maxsize=8192)
def words_of(text: str) -> tuple[str, ...]:
    return words.split(text, _KNOWN)


def _fits(rule: Rule, found: set[str]) -> bool:
    return found <= rule.allows and all(found & group for group in rule.needs)


@functools.cache
def _rules_for(layout: Layout, rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    names = {column.name for column in layout.columns}
    return tuple(rule for rule in rules if rule.column in names and layout.name in (rule.tables or [layout.name]))


def meaning(header: str, rules: tuple[Rule, ...]) -> tuple[int, str] | None:
    """The first of `rules` that fits a header, as its number and its column."""
    found = set(words_of(header))
    if not found <= _KNOWN:
        return None
    return next(((number, rule.column) for number, rule in enumerate(rules) if _fits(rule, found)), None)


def rules_for(layout: Layout) -> tuple[Rule, ...]:
    return _rules_for(layout, RULES)


def guesses(header: str, layout: Layout) -> Iterator[str]:
    """The columns that a header may mean, if words that are unknown here do not matter."""
    found = set(words_of(header)) & _KNOWN
    rules = (*rules_for(layout), *_rules_for(layout, LAST_RESORTS))
    return (rule.column for rule in rules if _fits(rule, found))


def names_table(name: str, table: str) -> bool:
    """Whether the name of a sheet or a file is another word for `table`."""
    return any(rule.column == table and _fits(rule, set(words_of(name))) for rule in _TABLES)
