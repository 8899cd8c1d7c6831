"""Seeded damage to files."""

import random
import re

import jaxsched

PIECES = [
    piece.encode()
    for piece in [
        "", " ", "\n", "\r", ",", ";", "\t", '"', "'", "#", "-", ".", "0", "-1", "1e9", "1e400", "9" * 40, "1,500",
        "0.1",
        "1:30", "99:99", "3/4", "2026-03-04", "0001-01-01", "9999-12-31 24:00", "2026-03-04T10:00Z", "1 h", "²", "٣",
        "é", "\ufeff", "null", "true", "NaN", "[]", "{}", "[[1]]", '""', "job", "time", "Total", "sep=\"\n", "Times",
        "24:00", "Mon-Fri", "done", "24.03", "46090", "MIN", "pcs/h", "9-17", "A, B",
    ]
] + [b"\0", b"\xff", b"\xff\xfe"]  # fmt: skip


def damaged(content, draw):
    words = re.findall(rb'"[\w ]*"|[\w.]+|.', content, re.DOTALL)
    for _ in range(draw.choice([1, 1, 2, 4])):
        at = draw.randrange(len(words) + 1)
        words[at : at + draw.choice([0, 1, 1, 1, 5])] = [draw.choice(draw.choice([PIECES, PIECES, words or PIECES]))]
    return b"".join(words[: draw.randrange(len(words) + 1) if draw.random() < 0.05 else None])


def fuzz(path, make, read, rounds):
    draw, outcomes = random.Random(0), set()
    for _ in range(rounds):
        path.write_bytes(content := make(draw))
        try:
            read(draw)
            outcomes.add("read")
        except jaxsched.InputError:
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"on {content[:1_000]!r}")
            raise
    assert outcomes == {"read", "refused"}
