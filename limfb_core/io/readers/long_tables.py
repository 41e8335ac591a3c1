"""Puts each row of a long table in its place, by the columns that give its time and antennas."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.numerics.arrays import Floats, Integers

from . import names
from .ambiguity import AmbiguousFile
from .columns import HOW_TO_NAME, shown
from .row_order import Samples, are_distinct, ranks, samples_of
from .spelling import Stated
from .stamps import wraps_as_a_clock
from .text import TextTable

_SPARSEST = 4  # A long table must fill at least one in so many of its array's entries.
_SLOT_RANK = 2  # A counter of no known cycle, such as sample, runs between slots and symbols.
_MEANINGS = {
    "subcarrier": "subcarriers",
    "drop": "independent drops",
    "user": "users",
    "path": "paths, which are summed",
    "frame": "time, slower than its other columns",
    "symbol": "time, faster than its other columns",
    "rx": "receive antennas",
    "tx": "transmit antennas",
}


class Stamps(NamedTuple):
    """A column of time stamps, with a value for each row or for each sample."""

    name: str
    values: Floats


class Pivoted(NamedTuple):
    """An ``array`` with the named ``axes``, and a last one for the columns of coefficients."""

    array: NDArray[Any]
    axes: list[str]
    stamps: Stamps | None
    notes: list[str]


@dataclass(frozen=True)
class LongTable:
    """A table, the places of the ``keys`` of each axis and of its ``strays``, and its stamps."""

    table: TextTable
    keys: dict[str, list[int]]
    strays: list[int]
    stamps: Stamps | None
    stated: Stated

    def pivoted(self, coefficients: NDArray[Any]) -> Pivoted:
        """Places the rows' coefficients. What is missing stays zero, and so is a gap."""
        # An axis may have two columns that say the same, as subcarrier and freq_hz do.
        simplest = {axis: at if axis == "time" else at[-1:] for axis, at in self.keys.items()}
        for keys in (simplest, self.keys):
            if pivoted := replace(self, keys=keys)._placed(coefficients):
                used = [at for places in keys.values() for at in places]
                spare = [at for places in self.keys.values() for at in places if at not in used]
                return pivoted._replace(notes=[*self._left_out(spare), *pivoted.notes])
        raise self._repeats_error()

    def _placed(self, coefficients: NDArray[Any]) -> Pivoted | None:
        """Returns None if several rows have the same place."""
        places = {axis: self._ranks(at) for axis, at in self.keys.items() if axis != "time"}
        if not (timed := self._timed(ranks(*places.values()))):
            return None
        samples, stamps, notes = timed
        places["time"] = samples.of_row
        axes = [axis for axis in names.KEY_AXES if axis in places]
        shape = tuple(int(places[axis].max()) + 1 for axis in axes)
        if math.prod(shape) > _SPARSEST * len(coefficients):
            raise InputError(f"The rows cover too few of the combinations of their {listed(axes)}.")
        array = np.zeros((*shape, coefficients.shape[1]), coefficients.dtype)
        array[tuple(places[axis] for axis in axes)] = coefficients
        notes += [
            f"The columns {shown(self.table, at)} were joined into {axis}, the last fastest."
            for axis, at in self.keys.items()
            if len(at) > 1 and axis != "time"
        ]
        if missing := array.size - coefficients.size:
            notes.append(f"{missing} coefficients have no row, and were set to zero.")
        return Pivoted(array, axes, stamps, notes)

    def _timed(self, entries: Integers) -> tuple[Samples, Stamps | None, list[str]] | None:
        """Takes time from the stamps, the counters or both: what parts the rows most simply."""
        counters = sorted(self.keys.get("time", []), key=self._speed)
        stamps = [self.stamps.values] if self.stamps else []
        choices: list[tuple[list[Floats], list[int]]] = [
            (stamps, []), ([], counters), ([], counters[-1:]), (stamps, counters)
        ]  # fmt: skip
        found = []
        for clocks, used in choices:
            if clocks or used:
                samples = self._samples(clocks, used, entries)
                # The last counter alone may serve only as it stands: slots wrap with each frame.
                is_doubtful = samples.wraps and not clocks and used != counters
                if are_distinct(samples.of_row, entries) and not is_doubtful:
                    found.append((samples, used))
        if not found:
            return None
        samples, used = min(found, key=lambda each: each[0].length)
        times = ranks(*stamps, *map(self._column, used))
        if samples.wraps and not are_distinct(times, entries) and not self._may_repeat(used):
            return None
        notes = self._left_out([at for at in counters if at not in used])
        return samples, self._stamps_of(samples), notes + self._order_notes(samples, used)

    def _samples(self, clocks: list[Floats], counters: list[int], entries: Integers) -> Samples:
        times = ranks(*clocks, *map(self._column, counters))
        order = self.stated.options.get("order")
        samples = samples_of(times, entries, order)
        if samples.wraps and clocks and not order:  # Unlike a counter, a true time does not wrap.
            stamps = self._stamps_of(samples)
            if stamps and not wraps_as_a_clock(stamps.values):
                return samples_of(times, entries, "sorted")
        return samples

    def _may_repeat(self, counters: list[int]) -> bool:
        """Tells a counter that runs through several laps from the rows of several recordings."""
        if self.stated.options.get("order") == "file":
            return True
        if not counters or self._unnamed_keys():
            return False
        counts = self._column(counters[0])
        starts_within_a_lap = counts[0] > counts.min()
        return starts_within_a_lap or names.cycle_rank(self.table.header[counters[0]]) is not None

    def _stamps_of(self, samples: Samples) -> Stamps | None:
        """Returns each sample's stamp, unless the stamps have no unit and only count samples."""
        if self.stamps is None:
            return None
        name, values = self.stamps
        values = values[np.unique(samples.of_row, return_index=True)[1]]
        steps = np.diff(values)
        only_count = ((steps == 1) | (samples.wraps & (steps < 0))).all()
        has_unit = names.time_unit(name) or "clock" in self.stated.options
        return Stamps(name, values) if has_unit or not only_count else None

    def _order_notes(self, samples: Samples, counters: list[int]) -> list[str]:
        time = shown(self.table, counters) or quoted(self.stamps.name if self.stamps else "")
        notes = [f"There is a sample for each {time}."] if len(counters) > 1 else []
        if samples.wraps:
            notes.append(
                f"Where {time} fell back, it was taken to wrap, and the rows kept their order; "
                "add order=sorted to axes to sort them."
            )
        elif samples.were_sorted:
            notes.append(
                f"The rows were not in the order of {time}, and were sorted by it; add order=file "
                "to axes to keep their order."
            )
        if len(counters) == 1 and self.stamps is None:
            first_rows = np.unique(samples.of_row, return_index=True)[1]
            steps = np.diff(self._column(counters[0])[first_rows])
            if len(set(steps[steps > 0].round(9))) > 1:
                notes.append(f"The steps of {time} differ, but the samples were spaced evenly.")
        return notes

    def _repeats_error(self) -> InputError:
        """Explains why rows collide, and offers what would part them."""
        axes = [axis for axis in names.KEY_AXES if axis in self.keys or axis == "time"]
        doubt = f"Several rows have the same {listed(axes)}"
        if unnamed := self._unnamed_keys():
            offers = []
            for axis, meaning in _MEANINGS.items():
                renames = {f"column{self.table.numbers[at]}": axis for at in unnamed}
                offers.append((str(self.stated.with_options(**renames)), meaning))
            doubt += f", and differ in {shown(self.table, unnamed)}, whose meaning is not known"
            return AmbiguousFile(doubt, "axes", offers)
        in_file_order = self.stated.with_options(order="file")
        others = (self._ranks(at) for axis, at in self.keys.items() if axis != "time")
        if "order" not in self.stated.options and replace(self, stated=in_file_order)._timed(
            ranks(*others)
        ):
            offer = str(in_file_order), "one recording, whose time starts again"
            return AmbiguousFile(f"{doubt}, as if a column were missing", "axes", [offer])
        return InputError(f"{doubt}, so a column may be missing. {HOW_TO_NAME}")

    def _unnamed_keys(self) -> list[int]:
        """Finds the fewest stray columns that would give each row a place of its own."""
        known = [self._column(at) for places in self.keys.values() for at in places]
        known += [self.stamps.values] if self.stamps else []

        def would_part(places: list[int]) -> bool:
            keys = [*known, *map(self._column, places)]
            if not places or not are_distinct(*keys):
                return False
            # A measurement, such as an RSSI, parts the rows too, but fills no grid with them.
            grid = int(ranks(*known).max() + 1) * int(self._ranks(places).max() + 1)
            return grid <= 2 * len(keys[0])

        levels = {at: len(np.unique(self._column(at))) for at in self.strays}
        fewest_first = sorted((at for at in levels if levels[at] > 1), key=levels.__getitem__)
        tried = [[at] for at in fewest_first]
        tried += [sorted(fewest_first[:count]) for count in (2, 3, 4)]
        return next(filter(would_part, tried), [])

    def _left_out(self, places: list[int]) -> list[str]:
        note = (
            f"Columns that other columns make needless were left out: {shown(self.table, places)}."
        )
        return [note] if places else []

    def _speed(self, place: int) -> float:
        rank = names.cycle_rank(self.table.header[place])
        return _SLOT_RANK + 0.5 if rank is None else rank

    def _column(self, place: int) -> Floats:
        return self.table.values[:, place].real

    def _ranks(self, places: list[int]) -> Integers:
        return ranks(*map(self._column, places))
