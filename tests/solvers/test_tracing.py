"""Traced code against NumPy, for every way in which an array can lie in memory."""

import numba
import numpy as np
import pytest

from epijoint.solvers import compilation
from epijoint.solvers.tracing import WIDTH, clear, packed, traced


def discounted(blocks, values, kept, state, out):
    """Sum from the last day back, keeping a share of what is later."""
    for block in blocks:
        days, share, sums = (x.rows(block) for x in (values, kept, out))
        clear(state)
        for t in sums.indices(backwards=True):
            state[0] = sums[t] = 1 / (2 - days[t]) + share[t] * state[0]


def run(function, values, kept, dtype=float):
    # A row before and after shows any write out of bounds.
    out = np.full((len(values) + 2, values.shape[1]), np.nan, dtype)
    function(np.arange(-(-len(values) // WIDTH)), values, kept, packed(1), out[1:-1])
    assert np.isnan(out[[0, -1]]).all()
    return out[1:-1]


def expected(values, kept):
    sums = 1 / (2 - values)
    for t in range(values.shape[1] - 2, -1, -1):
        sums[:, t] += np.broadcast_to(kept, values.shape)[:, t] * sums[:, t + 1]
    return sums


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compilation, "_libraries", {})
    return tmp_path


@pytest.mark.parametrize("days", [0, 1, 9])
@pytest.mark.parametrize("size", [1, WIDTH - 1, WIDTH, 2 * WIDTH + 1])
def test_any_size_strides_and_broadcast_give_numpys_result(size, days):
    function, whole = traced(discounted), np.random.default_rng(0).random((40, 40))
    for values in whole[:size, :days], whole.T[:size, :days], whole[::-2, ::3][:size, :days]:
        for kept in whole[:size, :days], whole[:size, :1], whole[:1, :days]:
            np.testing.assert_allclose(run(function, values, kept), expected(values, kept), 1e-13)


def test_single_precision_is_written():
    values = np.random.default_rng(0).random((5, 7))
    found = run(traced(discounted), values, values, np.float32)
    np.testing.assert_allclose(found, expected(values, values), 1e-6)


def test_an_array_of_another_type_is_refused():
    with pytest.raises(TypeError, match="bool"):
        run(traced(discounted), np.ones((2, 2), bool), np.ones((2, 2)))


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_the_code_is_cached_and_a_damaged_cache_is_rebuilt(cache, monkeypatch, pattern):
    parse, parsed = compilation.binding.parse_assembly, []

    def counting(text, *others):
        parsed.append("@discounted" in text)
        return parse(text, *others)

    def compilations():
        parsed.clear(), compilation._libraries.clear()
        values = np.full((1, 2), 1.0)
        assert run(traced(discounted), values, values).tolist() == [[2, 1]]
        return sum(parsed)

    monkeypatch.setattr(compilation.binding, "parse_assembly", counting)
    assert compilations() > 0 == compilations()
    (path,) = cache.rglob(pattern)
    path.write_bytes(b"text")
    assert compilations() > 0 == compilations()
