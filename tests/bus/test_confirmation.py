"""The steps by which a doubted answer is confirmed, without a wire."""

import pytest

from custom_components.rs485_devices.bus.health import Confirmation, Outcome, Step
from custom_components.rs485_devices.bus.transport_errors import AmbiguousReplyError

from .test_health import OTHER_READ, PORT, READ, Trace


def play(trace, unit, answers):
    """Return the answer that is believed, and how many of them it took."""
    confirmation, reads = Confirmation(trace.health, unit), 1
    since = trace.health.doubts.unasked_frames
    trace.poll(unit)
    if confirmation.believes(READ, answers[0]):
        return answers[0], reads
    steps = confirmation.confirm(READ, answers[0], since)
    try:
        step = next(steps)
        while True:
            reads += step is Step.READ_AGAIN
            step = steps.send(answers[reads - 1])
    except StopIteration as confirmed:
        return confirmed.value, reads


def test_one_answer_will_do_on_a_clean_wire():
    trace = Trace(PORT)
    assert play(trace, trace.answering(), [[7]]) == ([7], 1)


def test_a_missing_reply_of_the_same_size_calls_for_two_equal_answers():
    trace = Trace(PORT)
    trace.poll(unit := trace.answering(), Outcome.TIMEOUT, OTHER_READ)
    assert play(trace, unit, [[7], [7]]) == ([7], 2)
    trace.poll(unit, Outcome.TIMEOUT, OTHER_READ)
    with pytest.raises(AmbiguousReplyError, match="late"):
        play(trace, unit, [[8], [7]])


@pytest.mark.parametrize(
    ("answers", "believed"),
    [([[7], [7]], [7]), ([[7], [8], [9]], [9]), ([[7], [8], [7]], None)],
    ids=["steady", "moving", "wavering"],
)
def test_after_an_unasked_frame(answers, believed):
    trace = Trace(PORT)
    unit = trace.answering()
    trace.health.doubts.note_unasked(unit.unit_id, READ.reply_size, is_repeat=False)
    if believed is None:
        with pytest.raises(AmbiguousReplyError, match="unasked"):
            play(trace, unit, answers)
    else:
        assert play(trace, unit, answers) == (believed, len(answers))
