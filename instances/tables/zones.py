"""The time zone of a shop, as it is named, or as the offsets of its dates show."""

import datetime as dt
import itertools
import zoneinfo
from collections.abc import Iterable

from jaxsched.errors import InputError

# Tried first. Of all the places that share one rule for the clocks, these are the best known.
_LIKELY = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York America/Chicago America/Denver America/Los_Angeles "  # noqa: SIM905
    "Australia/Sydney Pacific/Auckland".split()
)


def named(name: str) -> str:
    """A zone's name as the database spells it."""
    try:
        return zoneinfo.ZoneInfo(name.strip()).key
    except (KeyError, ValueError, OSError):
        wanted = name.strip().casefold().replace(" ", "_")
        for known in sorted(zoneinfo.available_timezones()):
            if wanted in (known.casefold(), known.casefold().rpartition("/")[2]):
                return known
    raise InputError(f"unknown time zone '{name[:40]}'. Give one such as Europe/Berlin or America/Chicago.")


def shown_by(dates: Iterable[dt.datetime]) -> str | None:
    """A zone in which each of the dates has the offset that it states, if these offsets differ."""
    stated = sorted({date for date in dates if date.tzinfo and 1970 < date.year < 9999}, key=dt.datetime.timestamp)
    if len({date.utcoffset() for date in stated}) < 2:
        return None
    known = zoneinfo.available_timezones()
    for name in itertools.chain((name for name in _LIKELY if name in known), sorted(known)):
        zone = zoneinfo.ZoneInfo(name)
        if all(date.astimezone(zone).utcoffset() == date.utcoffset() for date in stated):
            return name
    return None
