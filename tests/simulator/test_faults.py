"""The simulator's fault switches."""

import pytest

from simulator.__main__ import main
from simulator.faults import Fault, Faults
from simulator.framing import Frame

READ = Frame(1, bytes.fromhex("03 0000 0001"))


def drawn(seed):
    faults = Faults(seed)
    faults.add("busy", 0.1)
    faults.add("dead", 0.2)
    faults.add("drop", unit_id=2)
    return [faults.draw(READ) for _ in range(2000)]


def test_rates_add_up_and_follow_the_seed():
    faults = drawn(1)
    assert faults == drawn(1) != drawn(2)
    assert faults.count(Fault.BUSY) == pytest.approx(200, rel=0.2)
    assert faults.count(Fault.DEAD) == pytest.approx(400, rel=0.2)
    assert Fault.DROP not in faults


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("gremlin", "unknown fault"),
        ("busy:often", "must be a number"),
        ("busy:5", "at most 1"),
        ("busy:nan", "at most 1"),
        ("echo:0.5", "either on or off"),
    ],
)
def test_a_bad_fault_flag_is_explained(capsys, fault, complaint):
    with pytest.raises(SystemExit):
        main(["--port", "0", "--fault", fault])
    assert complaint in capsys.readouterr().err
