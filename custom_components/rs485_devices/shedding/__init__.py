"""Load shedding: keeps a meter under its limit by switching the user's loads.

When loads go, by the trip delay:

- 1 s, the factory's: shedding starts at once, and every listed load goes after 0.5 s.
- 5 s: shedding starts after 1 s, and every listed load goes after 4 s.
- 10 s: shedding starts after 4 s, and every listed load goes after 9 s.
- 30 s: shedding starts after 20 s, and every listed load goes after 29 s.

Shedding starts up to 2 s sooner for each load without a rated power, up to 10 s sooner
if a number is listed, and at once if it did not see the overload begin. It waits up to
2 s for each step's effect, and up to 10 s for a number while over 5 s are left, so give
a slow charger a delay of 20 s or more. An "off" that has no effect is sent again, and
then the next load goes. A shed is stored before it is sent, unless the disk takes more
than a quarter of the time that is left (0.1 to 2 s).

When they return:

- One at a time, the most important that fits first, after 10 s of room. Nothing returns
  while the meter is tripped or does not answer. Room given to a load stays reserved
  until the power shows it, for a minute at most, so a charger with no car rises by one
  step of room a minute.
- A load needs room for its rated power. If it is shed again soon after returning, it
  needs up to 1.5 times more each time, as far as the meter showed that, for 30 minutes
  at most.
- Without a rated power it needs the drop that was measured, which halves each hour. If
  the overload's cause may have stopped at the same moment, that part is left out after
  10 minutes.
- A shed load that someone turns on is spared for an hour, and others go in its place.
  One that someone tells to turn off stays off, and a number that someone sets keeps
  that value. A scene tells nothing to a load that is off already. For 15 s after a load
  was unavailable, what it reports by itself is not taken for anyone's choice.
- A spared load, like one in its minimum on time, goes only in the last 3 s before a
  trip, and only if the others are not enough.
- A load whose state is late, or never shows "off", is still turned on again, with no
  `restored` event if nothing showed that it went off. One that does not turn on is not
  asked twice, since it may be a machine.

The minimum off time grows by 1 to 30 minutes for a switched load that is shed again
within 5 minutes of returning, and for a number that is cut within a minute of a raise.
"""
