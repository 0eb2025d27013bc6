"""A MkDocs hook that makes the reference: a page of docstrings for each section of ``api.md``, and the commands."""

import html
import inspect
import logging
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))  # describe this source, whichever cpsych is installed

import typer  # noqa: E402

import cpsych  # noqa: E402
from cpsych.cli import app  # noqa: E402

_log = logging.getLogger("mkdocs.hooks.reference")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    sections = _sections()
    if missing := set(cpsych.__all__).difference(*sections.values()):
        _log.warning("No section of api.md has %s.", ", ".join(sorted(missing)))
    for title, names in sections.items():
        link = f"[what is public](../api.md#{_slug(title)})"
        lead = f"# {title}\n\nRun `import cpsych` before an example. See also {link}.\n\n"
        content = lead + "\n".join(map(_entry, names))
        files.append(File.generated(config, f"reference/{_slug(title)}.md", content=content))
    commands = "# Commands\n\nThis is what `--help` says.\n\n" + "\n".join(_commands(typer.main.get_command(app)))
    files.append(File.generated(config, "reference/commands.md", content=commands))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Lead from each section of ``api.md`` to its names' entries."""
    if page.file.src_uri == "api.md":
        for title, names in _sections().items():
            links = ", ".join(f"[`{name}`][cpsych.{name}]" for name in names)
            markdown = markdown.replace(f"## {title}\n", f"## {title}\n\nArguments and examples: {links}.\n")
    return markdown


def _api_page() -> str:
    return (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def _sections() -> dict[str, list[str]]:
    """The public names whose signature or table each section has. The first also gets the error that they raise."""
    sections = {}
    for title, text in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", _api_page(), re.MULTILINE | re.DOTALL):
        found = [call or kind for call, kind in re.findall(r"^(\w+)\(|^\| `([A-Z]\w+)` \|", text, re.MULTILINE)]
        sections[title] = [name for name in found if name in cpsych.__all__] + ["InputError"] * (not sections)
    return sections


def _entry(name: str) -> str:
    """Of a class's members, only those that ``api.md`` names are public."""
    thing, named = getattr(cpsych, name), set(re.findall(r"`(\w+)[`(]", _api_page()))
    members = [each for each in dir(thing) if each in named and _has_docstring(thing, each)]
    is_made_by_users = f"\n{name}(" in _api_page()
    options = f"members: [{', '.join(members)}]\n      merge_init_into_class: {is_made_by_users}"
    return f"::: cpsych.{name}\n    options:\n      {options}\n"


def _has_docstring(kind: Any, name: str) -> bool:
    member = getattr(kind, name)
    return (inspect.isroutine(member) or isinstance(member, property)) and bool(member.__doc__)


def _slug(title: str) -> str:
    return title.lower().replace(" ", "-")


def _commands(group: Any, name: str = "cpsych") -> Iterator[str]:
    """Subcommands with the same options, as those of ``simulate`` for the tasks that people play, share an entry."""
    alike: dict[Any, list[str]] = {}
    for word, command in group.commands.items():
        alike.setdefault(word if name == "cpsych" else tuple(each.name for each in command.params), []).append(word)
    for words in alike.values():
        command = group.commands[words[0]]
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} {words[0]}")
            continue
        yield f"## {name} {words[0]}\n\n{command.help}\n"
        if words[1:]:
            yield f"So too for {', '.join(f'`{word}`' for word in words[1:])}, each with its own folder as `--out`.\n"
        if command.params:
            yield "| Option | Does |\n|---|---|\n" + "".join(map(_row, command.params))


def _row(option: Any) -> str:
    usage = " ".join(
        [*(flag for flag in (*option.opts, *option.secondary_opts) if flag[0] == "-"), option.metavar or ""]
    )
    default = option.show_default if isinstance(option.show_default, str) else option.default
    ending = "" if default is None or default is False else f" Default: {default}."
    return f"| <code>{html.escape(usage.strip()).replace('|', '&#124;')}</code> | {option.help or ''}{ending} |\n"
