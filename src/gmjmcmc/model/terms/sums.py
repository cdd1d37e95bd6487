"""The sums x'F of a term's column x over the rows' features F.

They are updated from those of a similar term, or taken from a cache.
"""

from gmjmcmc.jit.intrinsics import load, lowest_bit, popcount, reinterpret, select, splat, store
from gmjmcmc.jit.maths import common_bits, is_empty, lane_numbers
from gmjmcmc.jit.options import helper, inline
from gmjmcmc.jit.random import mix
from gmjmcmc.jit.struct import Float2, Single2
from gmjmcmc.jit.vector import LANES, Floats
from gmjmcmc.logic.packed import key_of
from gmjmcmc.model.inputs import ALL_ROWS
from gmjmcmc.model.terms.columns import DENSE, fill_column
from gmjmcmc.model.terms.contrast_table import tagged
from gmjmcmc.model.terms.state import SLOTS, State

_FEW_VALUES = 2048  # adding so many is quicker than a look at the cache
_TAGGED_SHARE = 32  # a term differs from that of its tags in about one of so many rows
_ODD = 0x2545F4914F6CDD1D  # a multiplier that spreads the bits of a hash


@inline
def _list_rows(state: State, count: int, word: int, rows: int, sign: float) -> int:
    while rows:
        state.changed_rows[count], state.signs[count] = 64 * word + lowest_bit(rows), sign
        rows &= rows - 1
        count += 1
    return count


@inline
def _add_rows_of(
    state: State, features: Float2 | Single2, slot: int, first: int, count: int
) -> None:
    """Add rows eight at a time. Each is read from end to end, which the CPU can fetch ahead."""
    rows, signs = state.changed_rows, state.signs
    for batch in range(0, count, LANES):
        for start in range(0, features.shape[1], LANES):
            even, odd = load(state.sums, (slot, first + start)), splat(0.0)
            for step in range(0, LANES, 2):
                index = batch + step
                even += load(features, (rows[index], start)) * signs[index]
                odd += load(features, (rows[index + 1], start)) * signs[index + 1]
            store(state.sums, (slot, first + start), even + odd)


@helper
def _add_listed_rows(state: State, slot: int, count: int) -> None:
    space = state.space
    store(state.changed_rows, count, splat(0))
    store(state.signs, count, splat(0.0))
    _add_rows_of(state, space.fixed_features, slot, 0, count)
    _add_rows_of(state, space.vector_features, slot, space.fixed_features.shape[1], count)
    state.work += count * (3 + len(state.weighted) // 16)


@inline
def _update_sums(state: State, slot: int, source: int, flip: int) -> None:
    """Update a source's sums by the rows that differ. ``flip`` is -1 for its complement, or 0."""
    space, bits = state.space, state.columns.bits
    source, kept = max(source, 0), -int(source >= 0)
    for start in range(0, len(state.weighted), LANES):
        sums = select(kept, load(state.sums, (source, start)), 0.0)
        store(state.sums, (slot, start), load(space.totals, start) - sums if flip else sums)
    count = 0
    for word in range(state.blocks.shape[1]):
        old = (bits[source, word] & kept ^ flip) & space.inputs.masks[ALL_ROWS, word]
        count = _list_rows(state, count, word, bits[slot, word] & ~old, 1.0)
        count = _list_rows(state, count, word, old & ~bits[slot, word], -1.0)
        # The source's second plane has been added, or under a flip taken away.
        old, new = bits[source + SLOTS, word] & kept, bits[slot + SLOTS, word]
        count = _list_rows(state, count, word, new if flip else new & ~old, 1.0)
        count = _list_rows(state, count, word, old if flip else old & ~new, 1.0 if flip else -1.0)
    _add_listed_rows(state, slot, count)


@inline
def _dense_change(state: State, slot: int, source: int, sign: float, start: int) -> Floats:
    values = load(state.dense, (slot, start))
    return values - load(state.dense, (source, start)) * sign if source >= 0 else values


@inline
def _update_dense_sums(state: State, slot: int, source: int, sign: float) -> None:
    """Add the rows in which a dense column differs from a signed like one, or from nothing."""
    count = 0
    for start in range(0, len(state.weighted), LANES):
        sums = load(state.sums, (source, start)) * sign if source >= 0 else splat(0.0)
        store(state.sums, (slot, start), sums)
    for start in range(0, state.dense.shape[1], LANES):
        changes = _dense_change(state, slot, source, sign, start)
        rows = changes != 0.0
        while rows:
            state.changed_rows[count] = start + lowest_bit(rows)
            state.signs[count] = changes[lowest_bit(rows)]
            rows, count = rows & rows - 1, count + 1
    _add_listed_rows(state, slot, count)


@inline
def _cache_key(state: State, slot: int) -> int:
    """Hash a slot's term. Where calls are drawn, its column changes with them, and counts too."""
    key, bits = key_of(load(state.columns.trees, (slot, 0))), state.columns.bits
    for word in range(state.blocks.shape[1] if len(state.draws) else 0):
        key = mix(key ^ bits[slot, word]) + bits[slot + SLOTS, word]
    if len(state.draws) and state.layouts[slot] == DENSE:
        lanes = lane_numbers() + 1
        for start in range(0, state.dense.shape[1], LANES):
            lanes = (lanes ^ reinterpret(load(state.dense, (slot, start)))) * _ODD
            lanes ^= lanes >> 29
        for lane in range(LANES):
            key = mix(key ^ lanes[lane])
    return key | 1


@helper
def _rows_to_add(state: State, slot: int, source: int) -> tuple[int, int]:
    """Count the rows that an update from a source needs, and say if it starts from its opposite.

    The opposite of planes is their complement, and that of a dense column its negative.
    """
    rows, bits, support = state.space.inputs.rows, state.columns.bits, state.columns.support
    if source >= 0 and (state.layouts[slot] == DENSE) != (state.layouts[source] == DENSE):
        return 3 * rows, 0
    direct = opposite = 0
    if state.layouts[slot] == DENSE:
        for start in range(0, state.dense.shape[1], LANES):
            direct += popcount(_dense_change(state, slot, source, 1.0, start) != 0.0)
            opposite += popcount(_dense_change(state, slot, source, -1.0, start) != 0.0)
        return min(direct, opposite), int(opposite < direct)
    first, second, added = support[slot], support[slot + SLOTS], support[slot + SLOTS]
    if source >= 0:
        first += support[source] - 2 * common_bits(bits, slot, bits, source)
        added += support[source + SLOTS]
        second = added - 2 * common_bits(bits, slot + SLOTS, bits, source + SLOTS)
    direct, opposite = first + second, rows - first + added
    return min(direct, opposite), int(opposite < direct)


@helper
def _update(state: State, slot: int, source: int, is_opposite: int) -> None:
    if state.layouts[slot] == DENSE:
        _update_dense_sums(state, slot, source, 1.0 - 2.0 * is_opposite)
    else:
        _update_sums(state, slot, source, -is_opposite)


@inline
def _nearest(state: State, slot: int, source: int) -> tuple[int, int, int]:
    """Choose the cheaper start, a source or none. Give it, the rows to add, and 1 if opposite."""
    count, is_opposite = _rows_to_add(state, slot, -1)
    if source >= 0:
        differing, is_opposed = _rows_to_add(state, slot, source)
        if differing < count:
            return source, differing, is_opposed
    return -1, count, is_opposite


@helper
def _sum_by_cache(state: State, slot: int, source: int) -> None:
    key = _cache_key(state, slot)
    entry = (key >> 1 & 2**31 - 1) * len(state.cached_keys) >> 31
    is_known, state.cached_keys[entry] = state.cached_keys[entry] == key, key
    if not is_known:
        source, _, is_opposite = _nearest(state, slot, source)
        _update(state, slot, source, is_opposite)
    for start in range(0, len(state.weighted), LANES):
        if is_known:
            store(state.sums, (slot, start), load(state.cached_sums, (entry, start)))
        else:
            store(state.cached_sums, (entry, start), load(state.sums, (slot, start)))


@helper
def sum_features(state: State, slot: int, source: int) -> None:
    """Give a slot its sums of the features. ``source`` is the slot of a like term, or -1.

    A dense map has too many terms for the cache. So a term that differs from its source in many
    rows starts from the like term of its tags, which the spare slot takes from the cache.
    """
    term, spare = load(state.columns.trees, (slot, 0)), len(state.sums) - 1
    source, count, is_opposite = _nearest(state, slot, source)
    like = tagged(state.space.contrasts, term)
    if count * len(state.weighted) <= _FEW_VALUES:
        _update(state, slot, source, is_opposite)
    elif count * _TAGGED_SHARE < state.space.inputs.rows or is_empty(like) or is_empty(like ^ term):
        _sum_by_cache(state, slot, source)
    else:
        fill_column(state, spare, like)
        store(state.columns.trees, (spare, 0), like)
        _sum_by_cache(state, spare, source)
        _update(state, slot, spare, _rows_to_add(state, slot, spare)[1])
