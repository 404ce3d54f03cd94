"""kernel-hsv, compiled: the rows of `kernel.py`, with the mapper's own equations in place of a table."""

from __future__ import annotations

import numba

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.tone.bt2390 import DARKEST
from gamutcli.mappers.kernel_hsv import equations
from gamutcli.mappers.kernel_hsv.elementary import Real
from gamutcli.mappers.kernel_hsv.equations import Colour, Constants, bottom_of, convert, top_of
from gamutcli.pipeline.planes.kernel import read_row, resize_row, write_row
from gamutcli.pipeline.planes.lanes import (
    LANES,
    compiled,
    floats,
    greater,
    inlined,
    lesser,
    load,
    store,
    take_ticket,
    where,
)
from gamutcli.pipeline.planes.passes import DITHER_SIDE, MARGIN, Pass
from gamutcli.pipeline.planes.spatial_curves import FRACTION_BITS, HIGHEST, Curves
from gamutcli.pipeline.planes.spatial_fast import Work
from gamutcli.pipeline.planes.spatial_lanes import any_lane, bits_of, interpolate, lane_numbers

_FRACTION_MASK, _FRACTION_UNIT = 2**FRACTION_BITS - 1, 0.5**FRACTION_BITS
_Rows = tuple[int, int, int]


@compiled
def run_pass(job: Pass, work: Work, memory: Array, counter: Array, scratch: Array) -> None:
    """As `kernel.run_pass`. A band is a row of cells, so that one thread makes each sum, in one order."""
    start, size = numba.intp(scratch.ctypes.data) + MARGIN * 4, scratch.strides[0]
    rows, spare = (start, start + size, start + 2 * size), start + 3 * size
    share = spare + len(work.remainders) * size
    while True:
        band = take_ticket(counter)
        if band * work.side >= job.height:
            return
        for row in range(band * work.side, min((band + 1) * work.side, job.height)):
            for index in range(job.first_read, 3):
                source, held = job.sources[index], rows[index]
                read_row(source, memory[index, 0], memory[index, 1], row, spare if source.resize else held)
                resize_row(source, source.width, spare, held)
            if job.first_read == 0:
                _to_light(work.curves, work.constants, work.to_rgb, rows, job.width)
                if work.surveys:
                    _survey(work.constants, work.boundary.size > 0, work.extends, work.sums, band, rows, job.width)
                    continue
                _enlarge(work.remainders, work.side, work.steps, row, spare, size)
                if work.extends:
                    _find_shares(work.shares, rows, job.width, share)
                _reduce(work.constants, work.boundary, rows, job.width, spare, size)
                if work.extends:
                    _extend(work.constants, rows, job.width, share - size, share, share + size)
                _to_components(work.curves, work.constants, work.to_components, rows, job.width)
            dither = numba.intp(job.dither.ctypes.data) + row % DITHER_SIDE * job.dither.strides[0]
            for index in range(job.first_written, job.end_written):
                sink, held = job.sinks[index], rows[index]
                resize_row(sink, job.width, held, spare)
                line = memory[3 + index, 0] + row * memory[3 + index, 1]
                write_row(sink, spare if sink.resize else held, dither, line)


@compiled
def _to_light(curves: Curves, constants: Constants, to_rgb: tuple[float, ...], rows: _Rows, width: int) -> None:
    """As `chain.to_light`. Short loops keep more pixels in flight than one long one does."""
    for x in range(0, width, LANES):
        _store(rows, x, convert(_load(rows, x), to_rgb))
    for row in rows:
        for x in range(0, width, LANES):
            signal = load(row, x)
            light = _read(curves.decode, greater(signal, 0 - signal))
            store(row, x, where(signal < 0, light * curves.below_zero, light))
    for x in range(0, width, LANES):
        colour = _load(rows, x)
        if curves.source_gain.size:
            colour = _scaled(colour, _read(curves.source_gain, _weighted(colour, curves.source_luminance)))
        colour = convert(colour, curves.to_content)
        if curves.tone_gain.size:
            colour = _dimmed(_scaled(colour, _read(curves.tone_gain, top_of(colour))), constants.matrix)
        _store(rows, x, colour)


@inlined
def _dimmed(colour: Colour, to_target: tuple[float, ...]) -> Colour:
    """As `tone.dim_into_target`."""
    own = greater(top_of(colour), DARKEST)
    top = greater(top_of(convert(colour, to_target)), own)
    start = own / top
    over, room = greater(top - start, 0), 1 - start * start
    return _scaled(colour, 1 - over * over / (top * greater(room + over, DARKEST)))


@compiled
def _survey(
    constants: Constants, reduces: bool, extends: bool, sums: Array, band: int, rows: _Rows, width: int
) -> None:
    """As `Passes.survey`, but summing down each cell."""
    for index in range(reduces + extends):
        line = numba.intp(sums.ctypes.data) + index * sums.strides[0] + band * sums.strides[1]
        for x in range(0, width, LANES):
            colour = _load(rows, x)
            if index == reduces:
                colour = convert(colour, constants.matrix)
            store(line, x, load(line, x) + equations.saturation(colour))


@compiled
def _enlarge(nodes: Array, side: int, steps: tuple[int, int], row: int, out: int, size: int) -> None:
    """As `Cells.enlarge`, into rows `size` bytes apart. Each cell overwrites the overhang of the one before."""
    top, unit = row * steps[1] // side, numba.float32(1 / side)
    down = numba.float32(row * steps[1] - top * side) * unit
    shift, ramp = steps[0] - 1, lane_numbers() * (steps[0] * unit)  # a step is 1 or 2
    for kernel in range(nodes.shape[0]):
        right = nodes[kernel, top, 0] + down * (nodes[kernel, top + 1, 0] - nodes[kernel, top, 0])
        for cell in range(nodes.shape[2] - 1):
            left, above = right, nodes[kernel, top, cell + 1]
            right = above + down * (nodes[kernel, top + 1, cell + 1] - above)
            x, end = (cell * side + shift) >> shift, ((cell + 1) * side + shift) >> shift
            while x < end:
                across = ramp + numba.float32((x << shift) - cell * side) * unit
                store(out + kernel * size, x, left + across * (right - left))
                x += LANES


@compiled
def _find_shares(shares: Array, rows: _Rows, width: int, out: int) -> None:
    for x in range(0, width, LANES):
        store(out, x, equations.share_at(_load(rows, x), shares) if shares.size else floats(1))


@compiled
def _reduce(constants: Constants, boundary: Array, rows: _Rows, width: int, around: int, size: int) -> None:
    """The first half of `Passes.apply`. The rows of remainders start at `around`."""
    for x in range(0, width, LANES):
        source = _load(rows, x)
        colour = convert(source, constants.matrix)
        outside = bottom_of(colour) < 0
        if any_lane(outside):
            if boundary.size:
                first = _load((around, around + size, around + 2 * size), x)
                second = _load((around + 3 * size, around + 4 * size, around + 5 * size), x)
                red, green, blue = equations.reduce(source, first + second, boundary, constants)
                colour = (
                    where(outside, red, colour[0]),
                    where(outside, green, colour[1]),
                    where(outside, blue, colour[2]),
                )
            colour = equations.settle(colour)
        _store(rows, x, colour)


@compiled
def _extend(constants: Constants, rows: _Rows, width: int, remainder: int, share: int, level: int) -> None:
    """The second half. The ratios take the place of the shares."""
    for x in range(0, width, LANES):
        store(level, x, equations.saturation(_load(rows, x)))
    for x in range(0, width, LANES):
        store(share, x, equations.extension(load(level, x), load(remainder, x), load(share, x), constants))
    for x in range(0, width, LANES):
        ratio = load(share, x)
        if any_lane(ratio > 1):
            _store(rows, x, equations.extend(_load(rows, x), load(level, x), ratio, constants))


@compiled
def _to_components(curves: Curves, constants: Constants, matrix: tuple[float, ...], rows: _Rows, width: int) -> None:
    """Under the ceiling, then as `Chain.to_signal` and `media.planes.components`."""
    for x in range(0, width, LANES):
        _store(rows, x, equations.under_ceiling(_load(rows, x), constants))
    if curves.target_gain.size:
        for x in range(0, width, LANES):
            colour = _load(rows, x)
            colour = _scaled(colour, _read(curves.target_gain, _weighted(colour, curves.target_luminance)))
            _store(rows, x, _scaled(colour, 1 / greater(top_of(colour), 1)))
    for row in rows:
        for x in range(0, width, LANES):
            store(row, x, _read(curves.encode, load(row, x)))
    for x in range(0, width, LANES):
        _store(rows, x, convert(_load(rows, x), matrix))


@inlined
def _read(curve: Array, value: Real) -> Real:
    """Even NaN ends inside the curve."""
    bits = bits_of(lesser(greater(value, 0), HIGHEST))
    return interpolate(curve, bits >> FRACTION_BITS, floats(bits & _FRACTION_MASK) * _FRACTION_UNIT)


@inlined
def _weighted(colour: Colour, weights: tuple[float, ...]) -> Real:
    return colour[0] * weights[0] + colour[1] * weights[1] + colour[2] * weights[2]


@inlined
def _scaled(colour: Colour, gain: Real) -> Colour:
    return colour[0] * gain, colour[1] * gain, colour[2] * gain


@inlined
def _load(rows: _Rows, x: int) -> Colour:
    return load(rows[0], x), load(rows[1], x), load(rows[2], x)


@inlined
def _store(rows: _Rows, x: int, colour: Colour) -> None:
    store(rows[0], x, colour[0])
    store(rows[1], x, colour[1])
    store(rows[2], x, colour[2])
