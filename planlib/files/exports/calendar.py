"""A plan as calendar events. A job keeps its UID from one export to the next."""

import hashlib
from datetime import UTC, datetime

import icalendar

from planlib.files.provenance import BLANK_SEAL
from planlib.results.plan_table import spells_of
from planlib.results.result import Result
from planlib.site.operations import Key, Spell, label_of, periods_of
from planlib.site.rules.crews import crew_needs_of
from planlib.site.site import Site

_SEQUENCE_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)  # seconds since then fit in 32 bits until 2093
_last_sequence = 0


def _next_sequence() -> int:
    """Return a SEQUENCE above any earlier one, as calendars take a change only from such.

    It follows the clock, so it needs no record of earlier exports.
    """
    global _last_sequence
    _last_sequence = max(
        _last_sequence + 1, int((datetime.now(UTC) - _SEQUENCE_EPOCH).total_seconds())
    )
    return _last_sequence


def _event(site: Site, key: Key, spell: Spell, sequence: int) -> icalendar.Event:
    name, number = key
    row = site.shutdown(name)
    identity = f"{site.calendar_id}/{name}#{number + (row.turns_before or 0)}"
    crews = crew_needs_of(site, key)
    event = icalendar.Event()
    event.add("uid", hashlib.sha256(identity.encode()).hexdigest()[:32])
    event.add("sequence", sequence)
    event.add("dtstamp", datetime.now(UTC))
    event.add("summary", label_of(key))
    for end, moment in zip(("dtstart", "dtend"), map(site.horizon.moment, spell), strict=True):
        # With no zone: the site's own clock.
        event.add(end, moment if site.horizon.has_clock else moment.date())
    description = f"{row.kind.capitalize()} shutdown at {site.name}"
    if crews:
        description += f". Crews: {', '.join(f'{crew} ({need:g})' for crew, need in crews.items())}"
        event.add("categories", list(crews))
    event.add("description", description)
    return event


def _given_up(result: Result) -> dict[Key, Spell]:
    """Return when each job that is no longer planned was to run."""
    site = result.site
    starts = {key: given_up.start for key, given_up in site.given_up.items()}
    published = (result.terms.published or {}).items()
    starts |= {
        key: site.horizon.index(day) for key, day in published if key not in result.require_plan()
    }
    lengths = {key: periods_of(site.shutdown(key[0]).duration, site.horizon) for key in starts}
    return {key: Spell(start, start + lengths[key]) for key, start in starts.items()}


def as_calendar(result: Result) -> bytes:
    """Return an event for each job. One that is no longer planned is sent as cancelled."""
    calendar = icalendar.Calendar(
        {"prodid": "-//planlib//shutdown plan//EN", "version": "2.0", "x-planlib": BLANK_SEAL}
    )
    site = result.site
    sequence = _next_sequence()
    for key, spell in spells_of(site, result.require_plan()).items():
        calendar.add_component(_event(site, key, spell, sequence))
    for key, spell in _given_up(result).items():
        event = _event(site, key, spell, sequence)
        event.add("status", "CANCELLED")
        calendar.add_component(event)
    return bytes(calendar.to_ical())
