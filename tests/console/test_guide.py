import re
from pathlib import Path

from tracker_gateway.web import app

GUIDE = Path(__file__).resolve().parents[2] / "docs" / "dispatchers.md"


def test_each_label_in_the_dispatchers_guide_is_one_of_the_consoles():
    scripts = "".join(each.read_text() for each in Path(app.__file__).parent.rglob("*.js"))
    labels = re.findall(r"\*\*(.+?)\*\*", GUIDE.read_text())
    assert labels
    assert [label for label in labels if f'"{label}"' not in scripts] == []
