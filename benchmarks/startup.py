"""How soon the commands that do little answer, against importing typer and rich."""

import sys
import tempfile
from pathlib import Path

from measuring import MTKIT, cost_of, row

REPEATS = 9


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "wrong.toml").write_text("[endpiont]\n", encoding="utf-8")
        floor = cost_of([sys.executable, "-c", "import typer, rich.console"], folder, REPEATS).seconds
        for words in (["--help"], ["list"], ["check", "wrong.toml"]):
            seconds = cost_of([MTKIT, *words], folder, REPEATS).seconds
            row(
                f"`mtkit {' '.join(words)}`",
                f"{seconds:.2f} s, {seconds / floor:.1f} times `import typer, rich.console`",
                "1 s" if words == ["list"] else "3 times",
            )


if __name__ == "__main__":
    main()
