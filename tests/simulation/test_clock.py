from hypothesis import given
from hypothesis import strategies as st

from msys.simulation._clock import even_step, fixed_step, has_reached, next_multiple

spans = st.floats(0.01, 1e4)


@given(spans, spans)
def test_even_steps_are_stable_divide_the_span_and_are_no_shorter_than_needed(remaining, longest):
    dt = even_step(remaining, longest)
    count = round(remaining / dt)
    assert dt <= longest * (1 + 1e-8)
    assert abs(count * dt - remaining) < 1e-9
    assert count == 1 or remaining / (count - 1) > longest


@given(st.floats(0.01, 100), st.floats(1, 50))
def test_fixed_steps_land_without_a_sliver(dt, ratio):
    time, steps = 0.0, []
    while not has_reached(time, dt * ratio):
        steps.append(fixed_step(dt * ratio - time, dt))
        time += steps[-1]
    assert abs(time - dt * ratio) < 1e-9
    assert set(steps[:-2]) <= {dt}
    assert all(0.2499 * dt <= step <= 1.00001 * dt for step in steps)


def test_round_off_neither_skips_nor_repeats_a_scheduled_time():
    assert next_multiple(sum([0.1] * 10), 1.0) == 2.0
    assert next_multiple(0.3, 0.1) == 0.4
    assert next_multiple(0.999, 1.0) == 1.0
