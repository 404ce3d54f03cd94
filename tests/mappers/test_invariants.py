"""What is true of every mapper in the registry, on any pair of gamuts.

The examples are the same on every run. GAMUTMAP_TEST_EXAMPLES=200 searches further.
"""

import os
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from gamutcli import Choice
from gamutcli.colorimetry.arrays import planar
from gamutcli.mappers.parameters import AUTO, resolve
from gamutcli.mappers.registry import load_mapper, mapper_names
from tests.mappers.random_pairs import KINDS, pairs

EXAMPLES = int(os.environ.get("GAMUTMAP_TEST_EXAMPLES", 5))
RANDOM = np.random.default_rng(0)
# A picture of the source's cube, with many colours on its faces, edges and corners.
INSIDE = (RANDOM.uniform(-0.2, 1.2, (40, 50, 3)).clip(0, 1) ** 2.2).astype(np.float32)
_LEVELS = np.array([-1e12, -2, -0.05, -1e-20, 0, 1e-38, 1e-9, 0.3, 1, 1.5, 65504, 1e12], np.float32)
WILD = np.stack(np.meshgrid(_LEVELS, _LEVELS, _LEVELS), axis=-1).reshape(36, 48, 3)
RAMP_ENDS = RANDOM.uniform(-0.3, 1.3, (2, 24, 3)).clip(-0.25, 1)  # as drive values


def build(name, pair, choices):
    mapper = load_mapper(name)
    values = resolve(name, mapper.parameters, choices)
    if AUTO in values.values():
        values = resolve(name, mapper.parameters, {**values, **mapper.measure(pair, values, [INSIDE])})
    return mapper(pair, values)


def run(mapper, picture):
    given = np.asarray(picture, np.float32)
    return mapper.map(given if mapper.spatial else given.reshape(-1, 3)).reshape(given.shape)


def any_input_ends_finite_and_inside_the_target(mapper):
    for picture in (INSIDE, WILD):
        given = picture.copy()
        out = run(mapper, given)
        assert np.array_equal(given, picture), "the input was changed"
        assert np.isfinite(out).all() and out.min() >= 0
        assert out.max() <= 1 or not mapper.pair.ceiling


def greys_stay_as_they_are_among_colours(mapper):
    picture = INSIDE.copy()
    picture[20] = greys = np.r_[0, np.geomspace(1e-6, 1 if mapper.pair.ceiling else 1000, 49)][:, None] * np.ones(3)
    assert run(mapper, picture)[20] == pytest.approx(greys, rel=1e-3, abs=1e-12)


def colours_stay_where_there_is_nothing_to_do(mapper):
    """That is, between equal gamuts, and where the target is wider and the mapper only reduces."""
    pair = mapper.pair
    if pair.source == pair.target or (pair.target.holds(pair.source) and not mapper.extends):
        error = np.abs(run(mapper, INSIDE) - INSIDE @ pair.matrix.T).max(axis=-1)
        assert (error <= 1e-4 * INSIDE.max(axis=-1)).all()


def no_colour_turns_black(mapper):
    assert (run(mapper, INSIDE).max(axis=-1) >= 0.1 * INSIDE.max(axis=-1)).all()


def _steps(mapper, drive_values):
    light = np.sign(drive_values) * np.abs(drive_values) ** 2.2
    return np.abs(np.diff(run(mapper, light), axis=0)).max(axis=-1)


def ramps_do_not_jump(mapper):
    """Zoom in on each ramp's largest step: a steep slope shrinks with the input's step, and a jump does not."""
    if mapper.spatial:
        for start, end in zip(*RAMP_ENDS[:, :4], strict=True):
            assert _steps(mapper, np.linspace([start], [end], 8192)).max() < 0.02
        return
    ends, each = RAMP_ENDS, np.arange(RAMP_ENDS.shape[1])
    for samples in (400, 50, 50):
        ramps = np.linspace(*ends, samples + 1)
        steps = _steps(mapper, ramps)
        ends = ramps[steps.argmax(axis=0), each], ramps[steps.argmax(axis=0) + 1, each]
    # IPT's curve is vertical at zero, where float32's rounding alone makes steps of 0.002.
    assert steps.max() < 1 / 255, f"{steps.max():.4f} at {ends[0][steps.max(axis=0).argmax()]}"


def exposure_does_not_matter_without_a_ceiling(mapper):
    if not (mapper.pair.ceiling or mapper.spatial):
        out = run(mapper, INSIDE)
        for gain in (1e-3, 700):
            assert (
                np.abs(run(mapper, gain * INSIDE) / gain - out).max(axis=-1) <= 2e-3 * out.max(axis=-1) + 1e-12
            ).all()


def memory_order_and_unrelated_pixels_do_not_matter(mapper):
    out = run(mapper, INSIDE)
    assert np.abs(run(mapper, planar(INSIDE)) - out).max() < 1e-3
    if not mapper.spatial:
        assert np.abs(run(mapper, np.concatenate([INSIDE[:36, :48], WILD]))[:36] - out[:36, :48]).max() < 1e-3


INVARIANTS = (
    any_input_ends_finite_and_inside_the_target,
    greys_stay_as_they_are_among_colours,
    colours_stay_where_there_is_nothing_to_do,
    no_colour_turns_black,
    ramps_do_not_jump,
    exposure_does_not_matter_without_a_ceiling,
    memory_order_and_unrelated_pixels_do_not_matter,
)
# What a standard itself breaks. test_aces.py shows that OpenColorIO's own ACES 2.0 jumps, and where ours must not.
NOT_TRUE_OF = {"aces2": {ramps_do_not_jump}}


@pytest.mark.parametrize("name", mapper_names())
@pytest.mark.parametrize("kind", KINDS)
def test_invariants(name, kind):
    words = {p.name: st.sampled_from(p.choices) for p in load_mapper(name).parameters if isinstance(p, Choice)}

    @seed(kind)  # not the name, so that the mappers share their boundary LUTs
    @settings(
        max_examples=EXAMPLES // 3 + 1 if load_mapper(name)._slow else EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # shrinking builds hundreds of boundary LUTs
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(pairs(kind), st.fixed_dictionaries(words))
    def holds(pair, choices):
        with warnings.catch_warnings(action="error"):  # NumPy would print them
            mapper = build(name, pair, choices)
            for invariant in INVARIANTS:
                if invariant not in NOT_TRUE_OF.get(name, ()):
                    invariant(mapper)

    holds()
