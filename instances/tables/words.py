"""From a header such as EstSetHours, OPRSEQ or Run Hrs/Pc to its words, spelled out."""

import re
import unicodedata

UNITS = ("seconds", "minutes", "hours", "days")
PIECES = ("piece", "unit", "part", "item", "each")

_SHORT = {
    "actual": "act actuals",
    "assembly": "asm assy assemblies",
    "center": "centre centers centres ctr cntr wc wkctr workctr",
    "complete": "completed comp compl cmplt done finished closed confirmed",
    "customer": "cust client",
    "date": "dt dates",
    "days": "day dy",
    "delivery": "deliv dlv",
    "description": "desc descr",
    "duration": "dur",
    "each": "ea",
    "end": "finish completion ended",
    "estimated": "est estimate",
    "group": "grp",
    "hours": "hour hr hrs",
    "job": "jobs",
    "labor": "labour lbr",
    "machine": "mach mc",
    "manufacturing": "mfg manufacture make",
    "material": "mat matl mtl",
    "maximum": "max",
    "minutes": "minute min mins",
    "need": "needed want wanted",
    "number": "no nr num nbr",
    "operation": "op ops opr oper opn operations",
    "order": "ord orders wo mo",
    "piece": "pieces pc pcs pce parts units",
    "planned": "plan",
    "predecessor": "predecessors pred preceding previous prev prerequisite prerequisites depends dependencies",
    "priority": "prio pri urgency",
    "processing": "proc",
    "production": "prod",
    "promised": "promise prom committed commit",
    "quantity": "qty qnty quant quantities",
    "reference": "ref",
    "release": "released",
    "remaining": "rem open left balance",
    "required": "req reqd requested request",
    "resource": "res rsrc resources",
    "seconds": "second sec secs",
    "sequence": "seq",
    "setup": "set su setups setting changeover",
    "ship": "shipping shipment dispatch",
    "skill": "skills qualification",
    "standard": "std",
    "start": "begin started",
    "station": "stations",
    "status": "stat state",
    "successor": "successors succ next",
    "total": "tot overall",
    "unit": "uom um",
    "wait": "waiting",
    "weight": "wt",
    "work": "wk wrk",
    "worker": "workers operator operators employee employees emp staff person people technician",
}
_SPELLED = {short: word for word, shorts in _SHORT.items() for short in (word, *shorts.split())}
_LETTERS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_BEFORE_A_UNIT = ("time", "duration", "setup", "run", "wait", "total", "in", "per")
_SIGNS = (
    (re.compile(r"\bpph\b", re.IGNORECASE), "pieces per hour"),
    (re.compile(r"\b([wm])/([co])\b", re.IGNORECASE), r"\1\2"),
    (re.compile(r"[(\[]\s*([smhd])\s*[)\]]", re.IGNORECASE), r" in \1"),
    (re.compile("/"), " per "),
    (re.compile("#"), " number "),
    (re.compile("%"), " percent "),
)
_RUN = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LONGEST = 40  # letters in a row that are worth taking apart


def split(text: str, known: frozenset[str]) -> tuple[str, ...]:
    """The words of a header in lower case. Letters that run together are taken apart into `known` words."""
    text = unicodedata.normalize("NFKC", text[:200])
    for sign, replacement in _SIGNS:
        text = sign.sub(replacement, text)
    found: list[str] = []
    for run in _RUN.findall(text):
        humps = (word for hump in _HUMP.split(run) for word in _apart(hump.casefold(), known) or [hump.casefold()])
        found += _apart(run.casefold(), known) or humps
    if found[:1] == ["min"] and found[1:2] not in ([], ["per"]):
        found[0] = "minimum"
    return _in_context([_SPELLED.get(word, word) for word in found])


def _apart(run: str, known: frozenset[str]) -> list[str]:
    """The fewest known words that spell `run`; none if it has other letters."""
    if len(run) > _LONGEST:
        return []
    best: dict[int, list[str]] = {0: []}
    for begin in range(len(run)):
        for end in range(begin + 2, len(run) + 1) if begin in best else ():
            word = run[begin:end]
            if (word in known or word in _SPELLED) and (end not in best or len(best[begin]) + 1 < len(best[end])):
                best[end] = [*best[begin], word]
    return best.get(len(run), [])


def _in_context(found: list[str]) -> tuple[str, ...]:
    """The h of "Setup h" is a unit and the D of "Station D" is none. A stroke means "per" only in a rate."""
    kept = []
    for before, word, after in zip(["", *found], found, [*found[1:], ""], strict=False):
        if word in _LETTERS and (before in _BEFORE_A_UNIT or after == "per"):
            kept.append(_LETTERS[word])
        elif word != "per" or after in ("", *PIECES, *UNITS, *_LETTERS) or after.isdecimal():
            kept.append(word)
    return tuple(kept)
