"""Whether a file holds power, the energy of each interval, or counters; and which end of an interval its times name."""

import numpy as np

from mtkit.base.catalog import Wording
from mtkit.base.times import HOUR_S
from mtkit.tables.channels import POWER_UNIT, Channel
from mtkit.tables.headers import names_counter, names_interval
from mtkit.tables.options import Kind, Label
from mtkit.tables.readings import Readings
from mtkit.tables.rows import Floats, quoted_list
from mtkit.tables.stamps import DAY_S

say = Wording(__file__)

_LARGEST_SITE_KW = 500_000
_LONGEST_RAMP = 11  # a load can rise this many times in a row without looking like a counter
_RESET_SHARE = 0.05  # of a counter's moves, at most this many are falls
_FEW_FALLS = 2


def kind_of(readings: Readings, channels: list[Channel], step_s: float) -> Kind:
    options, source = readings.options, readings.frame.source
    names = [name for channel in channels for name in channel.names]
    values = {"names": quoted_list(names), "flag": options.flag("kind")}
    power = {channel.unit.base == POWER_UNIT for channel in channels}
    if len(power) > 1 or (options.kind and power != {options.kind == Kind.POWER}):
        raise source.error(say("unit_conflict", unit_flag=options.flag("unit"), **values))
    if options.kind:
        return Kind(options.kind)
    if power == {True}:
        return Kind.POWER
    parts = np.concatenate([channel.parts for channel in channels])
    rises, falls = _moves(parts)
    mostly_rises = falls <= max(_RESET_SHARE * rises, _FEW_FALLS)
    headings = [*names, readings.frame.caption]
    if any(map(names_counter, headings)):
        if not mostly_rises:
            raise source.error(say("falls", **values))
        return Kind.COUNTER
    if not mostly_rises or any(map(names_interval, headings)):
        return Kind.INTERVAL
    if np.nanmedian(np.nansum(parts, axis=0)) * HOUR_S / step_s > _LARGEST_SITE_KW:
        readings.account.note(say("taken_as_counter", **values), assumed=True)
        return Kind.COUNTER
    if rises > _LONGEST_RAMP:
        raise source.error(say("rises", **values))
    if rises and not falls:
        readings.account.note(say("taken_as_interval", **values), assumed=True)
    return Kind.INTERVAL


def label_of(readings: Readings, times: Floats, step_s: float) -> Label:
    stated = readings.options.label or readings.timeline.label
    if stated:
        readings.account.note(say(f"label.{stated}"))
        return Label(stated)
    label = Label.START if _lists_whole_days_from_midnight(readings, times, step_s) else Label.END
    readings.account.note(say(f"assumed_label.{label}", flag=readings.options.flag("label")), assumed=True)
    return label


def _moves(parts: Floats) -> tuple[int, int]:
    steps = np.concatenate([np.diff(values[~np.isnan(values)]) for values in parts])
    if not (parts > 0).any():  # export that is counted downwards
        steps = -steps
    return int((steps > 0).sum()), int((steps < 0).sum())


def _lists_whole_days_from_midnight(readings: Readings, times: Floats, step_s: float) -> bool:
    """A day that is given as 00:00 to 23:45 is that day only if the times are starts."""
    one_day_at_a_time = readings.frame.by_day or not readings.timeline.times.dated
    whole_days = (times[-1] + step_s - times[0]) % DAY_S == 0
    return bool(one_day_at_a_time and whole_days and readings.timeline.times.from_midnight)
