"""Load shedding: keeps the power under a limit by turning the user's loads down.

A source (`meter.py`, `sensor.py`) gives the power, the limit and the time that an
overload may last. The plan (`plan.py`) shares the room out among the loads, and the
policy (`policy.py`) says when to act on it. A load (`record.py`, `load.py`) drives its
entities to the lower of its owner's wish and its planned level.
"""
