"""Pastes the tables in benchmarks/results into the manual.

Each goes between the lines `<!-- benchmark SUITE -->` and `<!-- end -->`, on whichever page.
With `summary` after the suite's name, only the sentences under its tables go there.
A plot is copied if the manual already has a picture of its name.
"""

import re
import shutil
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_SLOT = re.compile(
    r"^(<!-- benchmark (\w+)( summary)? -->\n).*?^(<!-- end -->)$", re.MULTILINE | re.DOTALL
)


def _filled(slot: re.Match[str]) -> str:
    table = _ROOT / "benchmarks" / "results" / f"{slot[2]}.md"
    if not table.exists():
        print(f"{slot[2]} has not been measured")
        return slot[0]
    text = table.read_text(encoding="utf-8")
    text = re.sub(r"^(\|.*\n)+\n", "", text, flags=re.MULTILINE) if slot[3] else text
    return f"{slot[1]}\n{text}\n{slot[4]}"


if __name__ == "__main__":
    for picture in _ROOT.glob("docs/*.png"):
        if (plot := _ROOT / "benchmarks" / "results" / picture.name).exists():
            shutil.copyfile(plot, picture)
    for page in sorted(_ROOT.glob("docs/*.md")):
        page.write_text(_SLOT.sub(_filled, page.read_text(encoding="utf-8")), encoding="utf-8")
