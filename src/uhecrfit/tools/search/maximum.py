"""The maximum of TS over the amplitude and the angle, compiled by numba. See likelihood.py.

An event's excess is S / M − 1. Sums over events are in single precision, so that they vectorise.
All that `scan_skies` calls is in this file, because numba's cache watches no other.
"""

import math
from typing import Any

import numba
import numpy as np

OPTIONS: Any = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "nnan"},
    "nogil": True,
}
# The helpers are inlined. Otherwise a process that has just compiled them calls other machine code
# than one that loads the cache, and its sums round differently.
_HELPER = dict.fromkeys(("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"), True)
_compiled = numba.njit(**OPTIONS | _HELPER)

# Far from every source S is rounding noise, and it must stay positive.
LEAST_EXCESS = -1 + 1e-6
_STENCIL = 5
_BLOCK = 32
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 13


@_compiled
def _fill_excess(maps: Any, mixing: Any, mean: float, count: int, excess: Any) -> None:
    """Sum the basis maps at the first `count` events, four in each pass."""
    last, least = len(mixing) - 1, np.float32(LEAST_EXCESS)
    for i in range(0, last + 1, 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a, b = np.float32(mixing[i] / mean), np.float32((j > i) * mixing[j] / mean)
        c, d = np.float32((k > j) * mixing[k] / mean), np.float32((m > k) * mixing[m] / mean)
        floor = least if m == last else np.float32(-1e30)
        for n in range(count):
            total = (excess[n] if i else np.float32(-1)) + a * maps[i, n]
            if j > i:
                total += b * maps[j, n] + c * maps[k, n] + d * maps[m, n]
            excess[n] = max(total, floor)


@_compiled
def _slope(excess: Any, count: int, contrasts: Any, counts: Any, amplitude: float) -> Any:
    """Return the first derivative of ln L in the amplitude, and minus the second."""
    first, second, a = np.float32(0), np.float32(0), np.float32(amplitude)
    for event in range(count):
        term = excess[event] / (np.float32(1) + a * excess[event])
        first += term
        second += term * term
    slope, curvature = np.float64(first), np.float64(second)
    for index in range(len(counts)):
        contrast = contrasts[index] / (1 + amplitude * contrasts[index])
        slope -= counts[index] * contrast
        curvature -= counts[index] * contrast**2
    return slope, curvature


@_compiled
def _ts(excess: Any, count: int, contrasts: Any, counts: Any, amplitude: float) -> float:
    total = 0.0
    # One logarithm serves 32 events, whose product cannot overflow.
    for start in range(0, count, 32):
        product, part = 1.0, excess[start : min(start + 32, count)]
        for event in range(len(part)):
            product *= 1 + amplitude * part[event]
        total += math.log(product)
    for index in range(len(counts)):
        total -= counts[index] * math.log(1 + amplitude * contrasts[index])
    return 2 * total


@_compiled
def _best_amplitude(excess: Any, count: int, contrasts: Any, counts: Any, brackets: Any) -> Any:
    """Return the highest TS and its amplitude, from every bracket in which the slope turns down."""
    best, best_amplitude = 0.0, 0.0
    next_slope, next_curvature = _slope(excess, count, contrasts, counts, brackets[0])
    for index in range(1, len(brackets)):
        slope, curvature = next_slope, next_curvature
        low, high = brackets[index - 1], brackets[index]
        next_slope, next_curvature = _slope(excess, count, contrasts, counts, high)
        amplitude = low
        if next_slope > 0 and index == len(brackets) - 1:
            amplitude = high
        elif slope > 0 >= next_slope:
            # Newton's method, with bisection when a step leaves the bracket.
            for _ in range(60):
                step = slope / curvature if curvature > 0 else 2.0
                inside = low <= amplitude + step <= high
                amplitude = amplitude + step if inside else (low + high) / 2
                if (inside and slope * step < 1e-5) or high - low < 1e-9:
                    break
                slope, curvature = _slope(excess, count, contrasts, counts, amplitude)
                low, high = (amplitude, high) if slope > 0 else (low, amplitude)
        else:
            continue
        ts = _ts(excess, count, contrasts, counts, amplitude)
        if ts > best:
            best, best_amplitude = ts, amplitude
    return best, best_amplitude


@_compiled
def _ts_limit(excess: Any, count: int, contrasts: Any, counts: Any) -> Any:
    """Return an upper limit on TS at any amplitude, and the score test's estimate."""
    total, squares, cubes = np.float32(0), np.float32(0), np.float32(0)
    for event in range(count):
        value = excess[event]
        total += value
        squares += value * value
        cubes += value * value * value
    if squares == 0:
        return 0.0, 0.0
    # ln(1 + a x) = a x − x² h(x), where h is convex and falls. By Jensen's inequality with weights
    # x², the events' sum is at most a Σx − h(c) Σx² for any c ≥ Σx³ / Σx².
    slope, curvature = np.float64(total), np.float64(squares)
    centre = max(cubes / curvature, 1e-3)
    # The lists' terms take the same form, since h(y) ≤ h(c) max(1, (1 + c) / (1 + y)) for a ≤ 1.
    for index in range(len(counts)):
        contrast = contrasts[index]
        slope -= counts[index] * contrast
        curvature -= counts[index] * contrast**2 * max(1.0, (1 + centre) / (1 + contrast))
    if curvature <= 0:
        return 1e30, 0.0
    if slope <= 0:
        return 0.0, 0.0
    amplitude = slope / max(curvature - slope * centre, slope)
    remainder = (amplitude * centre - math.log1p(amplitude * centre)) / centre**2
    return 2 * (amplitude * slope - curvature * remainder), slope**2 / curvature


@_compiled
def _within_reach(best: float) -> float:
    """Return the TS below which a node cannot rise to `best` between the angles."""
    return 0.9 * best - 0.2


@_compiled
def _refine(rows: Any, count: int, contrasts: Any, counts: Any, brackets: Any, span: Any) -> Any:
    """Maximise over the angle by golden section, between the nodes of a stencil.

    `rows` holds the excess at those nodes, and a spare row. Return TS, the amplitude and the place.
    """
    low, high = span
    excess, between = rows[_STENCIL], np.empty(len(counts))
    best, best_amplitude, best_place = -1.0, 0.0, low
    for step in range(_GOLDEN_STEPS):
        place = low + _GOLDEN * (high - low) if step == 0 else low + high - best_place
        excess[:count] = 0
        between[:] = 0
        for node in range(_STENCIL):
            lagrange = 1.0
            for other in range(_STENCIL):
                lagrange *= 1.0 if other == node else (place - other) / (node - other)
            factor, values = np.float32(lagrange), rows[node]
            for event in range(count):
                excess[event] += factor * values[event]
            for index in range(len(counts)):
                between[index] += lagrange * contrasts[node, index]
        for event in range(count):
            excess[event] = max(excess[event], np.float32(LEAST_EXCESS))
        for index in range(len(counts)):
            between[index] = max(between[index], np.float32(LEAST_EXCESS))
        ts, amplitude = _best_amplitude(excess, count, between, counts, brackets)
        # On a plateau at 0, keep the point that is nearer the middle, where the node's TS is not 0.
        nearer = abs(2 * place - span[0] - span[1]) < abs(2 * best_place - span[0] - span[1])
        if ts > best or (ts == best and nearer):
            best, best_amplitude, best_place, place = ts, amplitude, place, best_place
        if step:
            low, high = (place, high) if place < best_place else (low, place)
    return best, best_amplitude, best_place


@_compiled
def _scan(maps: Any, model: Any, peak_only: bool, result: Any) -> None:
    """Write TS, the amplitude and the place among the angles into `result`, for each threshold."""
    mixing, means, contrasts, counts, totals, brackets = model
    thresholds, angles = means.shape
    rows = np.empty((_STENCIL + 1, maps.shape[2]), np.float32)
    excess = rows[_STENCIL]
    limits = np.empty((thresholds, angles))
    ts, amplitudes = np.empty((thresholds, angles)), np.empty((thresholds, angles))

    highest, start = 0.0, 0
    for j in range(angles if peak_only else 0):
        for t in range(thresholds):
            _fill_excess(maps[j], mixing[t], means[t, j], totals[t], excess)
            limits[t, j], estimate = _ts_limit(excess, totals[t], contrasts[t, j], counts[t])
            if min(estimate, limits[t, j]) > highest:
                highest, start = min(estimate, limits[t, j]), j * thresholds + t

    # The most promising node comes first, so that its TS rules out most others.
    peak = 0.0
    for step in range(angles * thresholds):
        j, t = divmod((start + step) % (angles * thresholds), thresholds)
        ts[t, j] = 0.0
        if not peak_only or limits[t, j] > max(_within_reach(peak), 0.0):
            _fill_excess(maps[j], mixing[t], means[t, j], totals[t], excess)
            ts[t, j], amplitudes[t, j] = _best_amplitude(
                excess, totals[t], contrasts[t, j], counts[t], brackets
            )
            peak = max(peak, ts[t, j])

    for t in range(thresholds):
        result[t, 0], result[t, 1], result[t, 2] = 0.0, 0.0, 0.0
        least = max(_within_reach(peak), 0.0) if peak_only else 0.0
        for j in range(angles):
            before, after = max(j - 1, 0), min(j + 1, angles - 1)
            if ts[t, j] <= least or ts[t, j] < max(ts[t, before], ts[t, after]):
                continue
            first = min(max(j - _STENCIL // 2, 0), angles - _STENCIL)
            for node in range(first, first + _STENCIL):
                _fill_excess(maps[node], mixing[t], means[t, node], totals[t], rows[node - first])
            span = (float(before - first), float(after - first))
            value, amplitude, place = _refine(
                rows, totals[t], contrasts[t, first:], counts[t], brackets, span
            )
            if value <= ts[t, j]:
                value, amplitude, place = ts[t, j], amplitudes[t, j], float(j - first)
            if value > result[t, 0]:
                result[t, 0], result[t, 1], result[t, 2] = value, amplitude, first + place


def scan_skies(table: Any, skies: Any, model: Any, peak_only: bool, results: Any) -> None:
    """Scan each sky, whose events are rows of `table`: (directions, angles × maps).

    `skies` has the shape (skies, events), and `results` (skies, thresholds, 3). With `peak_only`,
    a threshold that cannot hold the sky's highest TS is left at 0.
    """
    angles, count = model[1].shape[1], skies.shape[1]
    columns = np.empty((table.shape[1], count), np.float32)
    maps = columns.reshape(angles, table.shape[1] // angles, count)
    block = np.empty((_BLOCK, table.shape[1]), np.float32)
    for sky in range(len(skies)):
        # Rows are fetched whole and transposed in blocks, which suits the processor's caches.
        for start in range(0, count, _BLOCK):
            size = min(_BLOCK, count - start)
            for event in range(size):
                direction = skies[sky, start + event]
                for column in range(table.shape[1]):
                    block[event, column] = table[direction, column]
            for column in range(table.shape[1]):
                for event in range(size):
                    # Unsigned, or numba would test each index for being negative.
                    columns[column, np.uint64(start + event)] = block[event, column]
        _scan(maps, model, peak_only, results[sky])
