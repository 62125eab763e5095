"""The manual against the product."""

import ast
import pkgutil
import re
from pathlib import Path

import pytest

from microslam_host import cli
from microslam_host.commands import usage
from microslam_host.mapping import notices, tasks

ROOT = Path(__file__).parents[2]
COMMANDS = (ROOT / "docs" / "commands.md").read_text("utf-8")
PAGES = {p: p.read_text("utf-8") for p in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
TROUBLES = PAGES[ROOT / "docs" / "troubleshooting.md"]
HOST = ROOT / "host_tools" / "microslam_host"
# Troubleshooting puts printed words in double quotes, with … for a part that varies.
QUOTES = {
    quote: re.compile(".*".join(re.escape(part.strip()) for part in quote.split("…")))
    for quote in re.findall(r'"(.+?)"', TROUBLES)
}


def strings(path):
    """A module's strings but for its docstrings, with each f-string whole."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
        elif isinstance(node, ast.Constant) and node not in docstrings:
            yield str(node.value)


def test_every_link_leads_somewhere():
    links = [
        (page, page.parent / to if to else page, anchor)
        for page, text in PAGES.items()
        for to, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text)
    ]
    assert len(links) > 20
    for page, to, anchor in links:
        assert to.exists(), page
        if anchor:
            titles = re.findall(r"^#+ (.+)", to.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], page


def test_every_path_that_the_manual_names_exists():
    pattern = r"(?<![\w/])((?:firmware|host_tools|boards|tests)/[\w/.]*\w|\w+/[\w/]+\.py)"
    paths = {path for text in PAGES.values() for path in re.findall(pattern, text)}
    roots = (ROOT, HOST, ROOT / "firmware" / "microslam")
    assert len(paths) > 20
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_every_command_and_every_notice_is_in_the_manual():
    names = [module.name for module in pkgutil.iter_modules(usage.__path__)]
    assert [name for name in names if f"`{name}`" not in COMMANDS] == []
    news = {"found", "saved", "wifi"}
    assert [word for word in notices._SENTENCES.keys() - news if f"`{word}`" not in TROUBLES] == []


def test_every_flag_that_the_manual_gives_a_command_is_in_its_help(capsys):
    uses = re.findall(r"(?:`|^    )microslam ([a-z]+)([^`#\n]*)", "".join(PAGES.values()), re.M)
    assert len(uses) > 20
    for name, rest in uses:
        with pytest.raises(SystemExit):
            cli.main([name, "--help"])
        flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
        assert set(re.findall(r"--[\w-]+", rest)) <= flags, name


def test_every_warning_is_in_troubleshooting_by_its_first_words():
    warnings = [text for word, text in notices._SENTENCES.items() if word not in notices.GOOD_NEWS]
    for name in ("health.py", "live.py"):
        sentences = [s for s in strings(HOST / "viewer" / name) if re.fullmatch(r"[A-Z].+\.", s)]
        assert sentences
        warnings += sentences
    assert [text for text in warnings if not any(q.match(text) for q in QUOTES.values())] == []


def test_every_task_that_goes_amiss_is_in_troubleshooting():
    fine = {"idle", "going", "exploring", "homing", "covering", "patrolling", "docking"}
    fine |= {"charging", *tasks.SUCCESSES}
    amiss = [text for word, text in tasks.SENTENCES.items() if word not in fine]
    assert [text for text in amiss if not any(q.search(text) for q in QUOTES.values())] == []


def test_every_phrase_that_troubleshooting_quotes_is_still_printed():
    said = [text for path in HOST.rglob("*.py") for text in strings(path)]
    said += [path.read_text("utf-8") for path in (HOST / "viewer" / "page").iterdir()]
    source = "\n".join(said)
    assert len(QUOTES) > 40
    assert [quote for quote, pattern in QUOTES.items() if not pattern.search(source)] == []
