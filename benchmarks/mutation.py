"""The whole mutation campaign, or the cases whose names match a pattern. It exits with 1 if any is amiss.

python benchmarks/mutation.py [PATTERN]
"""

import re
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.mutation.campaign import FINE, every_case, fate, reason_unseen

cases = cache(every_case)


def fate_of(index: int) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        return fate(cases()[index], Path(scratch))


def main(pattern: str = "") -> None:
    chosen = [index for index, case in enumerate(cases()) if re.search(pattern, case.name)]
    with ProcessPoolExecutor() as pool:
        fates = list(zip((cases()[index] for index in chosen), pool.map(fate_of, chosen, chunksize=8), strict=True))
    unseen = defaultdict(list)
    for case, end in fates:
        if end == "unseen":
            unseen[reason_unseen(case)].append(case.name)
        elif end not in FINE or end == "open":
            print(f"{end}: {case.name}")
    for reason, names in unseen.items():
        print(f"\n{reason}", *names, sep="\n  ")
    count = Counter(end for _, end in fates)
    mutants = sum(not case.benign and end != "unchanged" for case, end in fates)
    benign = sum(case.benign for case, _ in fates)
    print(
        f"\nMutants: {mutants}. {count['caught']} gave no clean pass, {count['named']} were named as not confirmed, "
        f"{count['unseen']} no tester could see, {count['survived']} survived unexplained."
        f"\nBenign variations: {benign}. {count['clean']} passed, {count['open']} were inconclusive, "
        f"{count['failed']} failed."
    )
    sys.exit(any(end not in FINE for _, end in fates))


if __name__ == "__main__":
    main(*sys.argv[1:])
