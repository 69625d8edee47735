import re
import subprocess
import sys
from pathlib import Path

import rhythm

PAGE = Path(__file__).parents[3] / "docs" / "python.md"
# OpenTelemetry is optional, so the examples run as if it were not installed.
PRELUDE = "import sys; sys.modules['opentelemetry'] = None\n"


def test_the_examples_print_what_their_comments_say(gateway):
    worker, *examples = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    with subprocess.Popen([sys.executable, "-c", PRELUDE + worker], stderr=subprocess.DEVNULL) as running:
        try:
            for example in examples:
                ran = subprocess.run(
                    [sys.executable, "-c", PRELUDE + example], capture_output=True, text=True, timeout=30
                )
                assert (ran.returncode, ran.stderr) == (0, "")
                assert ran.stdout.splitlines() == re.findall(r"^ *# (.*)", example, re.MULTILINE)
        finally:
            running.terminate()
    assert running.returncode == 0


def test_the_page_lists_what_the_package_exposes():
    section = PAGE.read_text(encoding="utf-8").partition("## Names")[2]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*", section, re.MULTILINE)))
    assert sorted(listed) == rhythm.__all__ == [name for name in dir(rhythm) if name[0] != "_" and name != "v1"]
