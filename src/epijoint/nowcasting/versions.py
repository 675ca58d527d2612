"""Reports replayed in their order, as the versions of one table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from epijoint.arrays import Floats, Ints, Mask

#: A step without reports is a missed update, not a true zero, after three of this many each.
_BUSY = 20
#: Days after which silence is taken at its word, if there were fewer than three updates before.
LONGEST_SILENCE = 14


@dataclass(frozen=True)
class Reports:
    """Changes to a table of counts: at `step`, `count` was added to [`territory`, `row`].

    The reports are sorted by step, one to a cell and step. A step is the index of the row that
    was then the newest, so that ``step - row`` is the delay. A count of NaN says that the cell is
    missing, until a number comes.
    """

    territory: Ints
    row: Ints
    step: Ints
    count: Floats
    shape: tuple[int, int]
    days_per_step: int

    def first_followed(self) -> int:
        """Return the first row whose reports are all there.

        Rows from before the first report count only if that version brought most of their cases.
        Otherwise the file was cut, or the outbreak was noticed late, and only their slowest
        reports are seen.
        """
        start = self.step[0]
        older = np.nan_to_num(self.count) * (self.row < start)
        opening = older[self.step == start].sum()
        return 0 if 3 * opening >= 2 * older.sum() else int(start)


@dataclass(frozen=True)
class Version:
    """The table at one step. The next version overwrites its arrays.

    Attributes
    ----------
    added, removed : (territories, rows)
        All upward and all downward revisions so far.
    change : (territories, rows)
        What this step brought, or NaN where it gave a missing cell its first number.
    missing : (territories, rows)
        The cells that are listed without a number.
    updated : (territories,)
        Whether the territory was brought up to date at this step.
    previous : (territories,)
        The step of its last update before this one, or -1.
    """

    step: int
    added: Floats
    removed: Floats
    change: Floats
    missing: Mask
    updated: Mask
    previous: Ints

    @property
    def silence(self) -> Ints:
        """The steps since each territory's last update."""
        return np.where(self.updated, 0, self.step - self.previous)

    def revised(self, step: int, ages: int) -> Floats:
        """Return `added` and `removed` by the rows' age at a step, as (2, territories, ages)."""
        return np.stack([by_age(table, step, ages) for table in (self.added, self.removed)])


def by_age(table: Floats | Mask, step: int, ages: int) -> Floats:
    """Return the rows up to `step`, newest first, with zeros for those before the first."""
    out = np.zeros((len(table), ages))
    rows = table[:, max(step + 1 - ages, 0) : step + 1]
    out[:, : rows.shape[1]] = rows[:, ::-1]
    return out


def replay(reports: Reports, slow: Ints | int = 0) -> Iterator[Version]:
    """Yield the version of each step, from the first report to the last row.

    A territory's last `slow` steps count as missed updates.
    """
    territories, rows = reports.shape
    added, removed, change = np.zeros((3, territories, rows))
    missing, counted = np.zeros((2, territories, rows), dtype=bool)
    previous = np.full(territories, -1)
    # Each territory's number of reports at its last updates; the last line is their total.
    lately = np.full((territories + 1, 3), np.inf)
    bounds = np.searchsorted(reports.step, np.arange(rows + 1))
    for step in range(reports.step[0], rows):
        part = slice(bounds[step], bounds[step + 1])
        cells, count = (reports.territory[part], reports.row[part]), reports.count[part]
        blank, count = np.isnan(count), np.nan_to_num(count)
        change[cells] = np.where(missing[cells], np.nan, count)
        counted[cells] |= ~blank
        missing[cells] = ~counted[cells]
        added[cells] += count.clip(0)
        removed[cells] -= count.clip(None, 0)
        volume = np.bincount(cells[0], np.abs(count), territories)
        volume = np.append(volume, volume.sum())
        missed = (volume == 0) & (lately.min(1) >= _BUSY) & np.isfinite(lately[:, 0])
        brief = (step - previous) * reports.days_per_step <= LONGEST_SILENCE
        missed[:-1] &= brief | np.isfinite(lately[:-1, -1])
        # What a territory brings when it joins is its history, and no delay.
        missed[:-1] |= (previous < 0) & (np.bincount(cells[0], minlength=territories) == 0)
        missed[:-1] |= step >= rows - slow
        missed |= missed[-1]
        lately[~missed] = np.column_stack([volume, lately[:, :-1]])[~missed]
        yield Version(step, added, removed, change, missing, ~missed[:-1], previous)
        previous = np.where(missed[:-1], previous, step)
        change[cells] = 0


def until_last_update(reports: Reports) -> tuple[Reports, Ints]:
    """Return the reports up to the last update of any territory, and the steps of all updates."""
    steps = np.array([version.step for version in replay(reports) if version.updated.any()])
    kept = reports.step <= steps[-1]
    fields = {name: getattr(reports, name)[kept] for name in ("territory", "row", "step", "count")}
    return replace(reports, shape=(reports.shape[0], steps[-1] + 1), **fields), steps


def revisions(
    version: Version, longest: int, first: int
) -> Iterator[tuple[int, Ints, Floats, Floats]]:
    """Yield what a version shows of the delays from 1 to `longest`, in the rows from `first`.

    A change that follows missed updates is shared among their steps, by the inverse square of the
    delay. A row says nothing until it has been seen twice, so the history that comes with a first
    version is not mistaken for long delays.

    Yields
    ------
    step, territories, before, change
        The last two are (territories, delays): each row's count before that step, and its change.
    """
    known = version.updated & (version.previous >= 0)
    ages = np.arange(longest)
    for previous in np.unique(version.previous[known]):
        group = np.flatnonzero(known & (version.previous == previous))
        change = by_age(version.change, previous, longest)[group]
        after = np.subtract(*version.revised(previous, longest))
        before, change = np.nan_to_num([after[group] - change, change]) * (previous - ages >= first)
        gap = version.step - previous
        shares = (ages + np.arange(1.0, gap + 1)[:, None]) ** -2
        shares /= shares.sum(0)
        for skipped, share in enumerate(shares[:longest]):
            shifted = np.zeros((2, len(group), longest))
            shifted[:, :, skipped:] = np.stack([before, share * change])[:, :, : longest - skipped]
            yield previous + 1 + skipped, group, shifted[0], shifted[1]
            before = before + share * change
