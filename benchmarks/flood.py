"""The flood that throughput.py's servers send and its receivers expect."""

BURSTS = 9
BATCHES_IN_A_BURST = 200  # few enough to wait in a socket's buffer, or in an outstation's
BATCHES = BURSTS * BATCHES_IN_A_BURST
VALUES_IN_A_BATCH = {"iec61850": 140, "dnp3": 130}  # over IEC 61850 a time has two halves
PROCESS_LIMIT_S = 25


def value_in(batch: int, *, is_flag: bool = False) -> int:
    """Each differs from the one before, so that every point is sent."""
    return batch % 2 == 0 if is_flag else 50_000 + batch
