"""The figures that the state machine goes by. Times are in seconds."""

# Waiting for a reply

SHORT_SHARE = 0.4
"""The part of the timeout that a short wait takes."""
BRIEF_TIMEOUT = 0.06
LATENCY_MEMORY = 0.995
"""What is left of a unit's slowest answer after each quicker one."""
LATENCY_GAIN = 0.125
"""The weight of each answer in a usual delay."""
QUICKEST_LATENCY_GAIN = 0.01
"""The weight of each slower answer in a unit's quickest delay."""
PIECE_GAP = 0.15
"""A reply whose pieces come no further apart gets up to a timeout more."""
COMMAND_WAIT = 1.5
"""A command that cannot be sent by then is refused rather than sent late."""

# Learning a network's delay

LONGEST_ROUND_TRIP = 3.0
LONGEST_TIMEOUT = LONGEST_ROUND_TRIP + 1
ROUND_TRIP_MEMORY = 30.0
"""How long one answer in time vouches for the link."""
ANSWERS_UNTIL_SURE = 3
SLOW_TURN = 0.3
"""A delay at which keeping a few units alive takes much of the wire."""

# Trying again

FIRST_RETRY = 0.5
LONGEST_RETRY = 8.0
FAILURES_UNTIL_UNAVAILABLE = 3
LONG_PROBE_QUEUE = 3.0
"""A probe that has queued for longer than this behind vain ones is brief."""
FULL_PROBE_EVERY = 8
"""Even then, one probe in so many waits the whole timeout, for a slow unit."""

# Doubting

LATE_REPLY_WINDOW = 5.0
"""How long a missing reply may still come; four timeouts, if that is longer."""
READS_TO_AGREE = 3
"""The most reads of a changed setting, of which two in a row must agree."""
UNASKED_FRAME_MEMORY = 120.0
REPEAT_WAIT = 0.02
"""The silence after each reply, while replies come twice."""
FRAMES_OF_A_SECOND_MASTER = 3
READS_UNTIL_ECHO_IS_GONE = 10
"""Some reads get past an echo by luck, and one garbled echo proves nothing."""

# Reconnecting

TIMEOUTS_UNTIL_RECONNECT = 5
RECONNECT_INTERVAL = 5.0
WARM_UP_TIME = 2.0
"""How long a gateway may hear nothing on a new connection."""
WARM_UP_TRIES = 10
WARM_UP_PAUSE = 0.25

# Keeping a unit from tripping on a quiet network

KEEP_ALIVE_SHARE = 0.4
"""Of the longest silence that it tolerates: after this, its poll goes first."""
KEEP_ALIVE_MARGIN = 1.0
"""Waits for other units end so long before that silence is over."""
KEEP_ALIVE_ROUND = 1.0
"""What one try at each may take in all, while several such units are missing."""
SECOND_CHANCE = 6.0
"""How long such a unit stays urgent, once its misses are put down to a slow link."""
SECOND_CHANCE_WITHIN = 60.0
"""A unit that has been missing for longer gets none."""
