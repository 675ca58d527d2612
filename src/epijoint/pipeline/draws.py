"""The posterior's joint draws, as the tables that a user asks for."""

import os
from contextlib import suppress

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError
from epijoint.pipeline.groups import Groups
from epijoint.pipeline.settings import option
from epijoint.summaries.draws import Sampler

# What a row of the table of draws takes until it is saved.
_BYTES = 160
# The sampler reads the variance of the cases from its own draws, which takes this many.
_FEWEST = 32
_ROWS = 64


def check_memory(draws: int, territories: int, days: int) -> None:
    """Refuse more draws than memory can hold."""
    memory = 8 << 30
    with suppress(AttributeError, ValueError, ImportError):  # Windows has neither.
        import resource

        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            memory = min(memory, limit)
    each = _BYTES * territories * days
    if draws * each > 0.7 * memory:
        raise InputError(
            f"{draws:,} draws of {territories:,} territories over {days:,} days need "
            f"{draws * each / 1e9:,.1f} GB, and there are {memory / 1e9:,.1f}. Lower "
            f"{option('draws')} to {int(0.7 * memory / each):,}, or give a later {option('start')}."
        )


def draw(
    sampler: Sampler, rows: Ints, groups: Groups, phi: Floats, interval_error: Floats, count: int
) -> tuple[Floats, Floats] | None:
    """Draw R and the infections (count, C, days) on the days of `phi` (rows, days).

    That is NaN where R is not given. `interval_error` is what one SD of the serial interval's error
    does to log R, in all territories alike.
    """
    if not count:
        return None
    size, days = groups.weights.shape[1], phi.shape[1]
    scores = np.random.default_rng(1).standard_normal((count, 1, 1))
    r, infections = np.full((2, count, size, days), np.nan)
    weights, known = groups.weights[:, rows], np.nan_to_num(phi)
    caused = np.zeros((count, len(weights), days))
    for first in range(0, rows.size, _ROWS):
        part = slice(first, first + _ROWS)
        log_r, cases = sampler.around(part, *sampler.errors(part, max(count, _FEWEST), days))
        drawn = np.exp(np.minimum(log_r[:count] + scores * interval_error[part], 20))
        caused += weights[:, part] @ (drawn * known[part])
        r[:, rows[part]] = drawn + 0 * phi[part]
        infections[:, rows[part]] = cases[:count] * np.exp(sampler.scale[part, -days:])
    with np.errstate(invalid="ignore", divide="ignore"):
        pooled = caused / (weights @ known)
    return groups.with_totals(r, pooled), groups.with_totals(infections, groups.add(infections))
