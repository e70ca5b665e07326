"""The report's font, and what becomes of characters that it lacks. Under PDF/A a single one would abort the build."""

import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typst import Fonts, PDFStandard

STANDARD: "PDFStandard" = "a-3b"
FAMILY = "Noto Sans CJK TC"
# Controls, and the invisible characters that can reorder or hide text.
_NEVER_SET = ("Cc", "Cf", "Cs", "Co", "Cn", "Zl", "Zp")
_PROBE = f"""#set document(date: datetime(year: 2000, month: 1, day: 1))
#set text(font: "{FAMILY}", fallback: false)
#sys.inputs.text""".encode()


@cache
def fonts() -> "Fonts":
    from typst import Fonts

    found = Fonts(include_system_fonts=False, font_paths=[str(files("manimgx_fonts_cjk"))])
    if FAMILY not in found.families():  # Typst would set blank pages
        raise LookupError(FAMILY)
    return found


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def substitutes(characters: Iterable[str]) -> dict[int, str]:
    """A table for `str.translate` that leaves only what can be set."""
    distinct = set(characters) - set("\n\r\t")
    never = {each for each in distinct if unicodedata.category(each) in _NEVER_SET}
    lacking = _lacking(sorted(each for each in distinct - never if not each.isascii()))
    return {ord(each): code_point(each) for each in (*never, *lacking)} | {ord("\r"): "", ord("\t"): " "}


def _lacking(characters: list[str]) -> list[str]:
    """Typst itself is asked, by halves, so that the answer is the one that counts."""
    if not characters or _can_set(" ".join(characters)):
        return []
    half = len(characters) // 2
    return _lacking(characters[:half]) + _lacking(characters[half:]) if half else characters


def _can_set(text: str) -> bool:
    import typst

    try:
        typst.compile(_PROBE, font_paths=fonts(), sys_inputs={"text": text}, pdf_standards=STANDARD)
    except typst.TypstError:
        return False
    return True
