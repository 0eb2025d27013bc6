"""A MkDocs hook that brings into the site whatever the pages link to outside ``docs/``, under ``repository/``."""

import json
import posixpath
import re
from collections.abc import Callable
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
_LANGUAGES = {".py": "python", ".sha256": "text", ".cff": "yaml", ".toml": "toml", ".stan": "stan", ".yml": "yaml"}
_UNLISTED = "---\nsearch:\n  exclude: true\n---\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """A link to something that does not exist is left for MkDocs to warn of."""
    waiting, seen = [ROOT / "CONTRIBUTING.md"], set()
    for page in DOCS.glob("*.md"):
        waiting += _targets(page.read_text(encoding="utf-8"), DOCS)
    while waiting:
        path = waiting.pop()
        if path in seen or not path.exists() or path.is_relative_to(DOCS):
            continue
        seen.add(path)
        if render := _renderer(path):
            text, folder = render(path), path if path.is_dir() else path.parent
            waiting += _targets(text, folder)
            files.append(File.generated(config, _address(path), content=_relinked(text, folder, _address(path))))
        else:
            files.append(File.generated(config, _address(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.generated_by:
        return markdown
    return _relinked(re.sub(r"\[([\w-]+\.md)\](?=\(\1)", _titled, markdown), DOCS, page.file.src_uri)


def _titled(link: re.Match[str]) -> str:
    """On the site a page goes by its title, and not by its file's name."""
    path = DOCS / link[1]
    return f"[{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}]" if path.exists() else link[0]


def _targets(text: str, folder: Path) -> list[Path]:
    return [(folder / link).resolve() for link in _LINK.findall(text)]


def _relinked(text: str, folder: Path, address: str) -> str:
    """The text with its links, which are from `folder`, as they are from the page at `address`."""

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        return posixpath.relpath(_address(target), posixpath.dirname(address) or ".") if target.exists() else link[0]

    return _LINK.sub(moved, text)


def _address(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return "index.md" if path == DOCS else path.relative_to(DOCS).as_posix()
    name = f"repository/{path.relative_to(ROOT).as_posix()}"
    return f"{name}.md" if _renderer(path) and path.suffix != ".md" else name


def _renderer(path: Path) -> Callable[[Path], str] | None:
    """What makes a page of the path. Tables and images have none, and are copied."""
    if path.is_dir():
        return _listing
    if path.suffix in _LANGUAGES:
        return _source
    return {".md": lambda page: page.read_text(encoding="utf-8"), ".ipynb": _notebook}.get(path.suffix)


def _listing(folder: Path) -> str:
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith((".", "_")))
    return f"{_UNLISTED}# {folder.relative_to(ROOT).as_posix()}\n\n" + "".join(f"- [`{x}`]({x})\n" for x in names)


def _source(path: Path) -> str:
    text, name = path.read_text(encoding="utf-8"), path.relative_to(ROOT).as_posix()
    return f"{_UNLISTED}# {path.name}\n\n`{name}`\n\n````{_LANGUAGES[path.suffix]}\n{text}````\n"


def _notebook(path: Path) -> str:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    forms = {"code": "```python\n{}\n```"}
    parts = [forms.get(cell["cell_type"], "{}").format("".join(cell["source"])) for cell in cells]
    parts.insert(1, f"*To run this, open `{path.relative_to(ROOT).as_posix()}` of the source in Jupyter.*")
    return "\n\n".join(parts)
