"""The manual's pages, and the commands that they show."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

_BLOCK = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$|^\n((?: {4}[^\n]+\n)+)")


@dataclass
class Command:
    text: str
    output: str = ""  # as the page shows it, where `...` stands for anything

    def shows(self, printed):
        """White space does not count, so that a page may lay JSON out."""
        parts = ("".join(part.split()) for part in self.output.split("..."))
        return re.fullmatch(".*".join(map(re.escape, parts)), "".join(printed.split()))


def commands(text):
    """Those of `sh` and `console` blocks, and of any other block that has a `relot` command."""
    found = []
    for language, fenced, indented in _BLOCK.findall(text):
        block = fenced or indented
        if language in ("sh", "console") or re.search(r"(?m)^ *(\$ )?relot [a-z]", block):
            found += _split(block, has_prompts=block.lstrip().startswith("$ "))
    return found


def mentions(text):
    """The words of each `relot` command that a page names, in a sentence or in a block."""
    spans = re.findall(r"`(relot [^`]+)`", _BLOCK.sub("", text))
    for span in [*spans, *(command.text for command in commands(text))]:
        for words in re.findall(r"(?:^|\|\s+|-- )relot +([a-z](?:\\\n|[^|#\n])*)", span):
            yield words.split()


def _split(block, has_prompts):
    found = []
    for line in filter(None, map(str.strip, block.splitlines())):
        if found and _goes_on(found[-1].text):
            found[-1].text += f"\n{line}"
        elif has_prompts and not line.startswith("$ "):
            found[-1].output += f"{line}\n"
        elif not line.startswith("#"):
            found.append(Command(line.removeprefix("$ ")))
    return found


def _goes_on(text):
    try:
        return shlex.split(text, comments=True)[-1] == "|"
    except ValueError:  # an open quote, or a backslash at the end
        return True
