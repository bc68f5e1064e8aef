"""The simulated MK22's logic outputs and lamps, by section 4.6 of its manual."""

from collections.abc import Sequence

from . import memory as mem

INVERSIONS, LOGIC_MODE, RULES = 0x0EA8, 0x0EC0, 0x1C00
SPEED, OVERSPEED = 1, 3
LOAD, STORE, CLEAR, NOT, OR, AND, XOR = range(1, 8)
END = 0x1F
LOCAL, GLOBAL, FIRST_CHANNEL, MODULE, MODULE_EXTRA = 0x01, 0x02, 0x04, 0x0A, 0x0B


def outputs(ram: mem.Memory, module: int, extra: int, channels: Sequence[int]) -> int:
    """Return the word of outputs and lamps for these status words, unblocked."""
    if ram.word(LOGIC_MODE):
        words = {MODULE: module, MODULE_EXTRA: extra}
        word = _by_rules(ram, words | dict(enumerate(channels, FIRST_CHANNEL)))
    else:
        word = _by_matrix(ram, (module, *channels))
    for index in range(11):
        word ^= bool(ram.word(INVERSIONS + 2 * index)) << index
    for index, repeats in enumerate((0x1802, 0x1902)):
        if ram.word(mem.MAIN[index] + 2) == SPEED and ram.word(repeats):
            word &= ~(1 << index)
    if ram.word(mem.MAIN[0] + 2) == OVERSPEED:
        word = word & ~0b11 | channels[0] >> 4 & 0b11
    return word


def _by_matrix(ram: mem.Memory, rows: Sequence[int]) -> int:
    word = 0
    for row, flags in enumerate(rows):
        for bit in range(16):
            route = ram.word(mem.LOGIC_MATRIX + 32 * row + 2 * bit)
            is_set = flags >> bit & 1
            word |= is_set * (route & (mem.WARNING | mem.ALARM))
            for group in (0, 1):
                output, inverted = route >> 4 * group & 15, route >> (8 + group) & 1
                if 1 <= output <= 12 and is_set != inverted:
                    word |= 1 << (output - 1)
    return word


def _by_rules(ram: mem.Memory, words: dict[int, int]) -> int:
    word = words[GLOBAL] = 0
    for index in (*range(12), 14, 15):
        accumulator = words[LOCAL] = 0
        for place in range(16):
            command = ram.word(RULES + 32 * index + 2 * place)
            operation, memory, bit = command >> 11, command >> 6 & 31, command & 63
            operand = words.get(memory, 0) >> bit & 1
            if operation == END:
                break
            if operation == STORE and memory in (LOCAL, GLOBAL):
                words[memory] ^= (operand ^ accumulator) << bit
            accumulator = {
                LOAD: operand,
                CLEAR: 0,
                NOT: 1 - accumulator,
                OR: accumulator | operand,
                AND: accumulator & operand,
                XOR: accumulator ^ operand,
            }.get(operation, accumulator)
        word |= accumulator << index
    return word
