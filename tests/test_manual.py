"""The manual's jobs are followed as a reader would follow them, and its links are resolved."""

import re
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from docs.walks import JOBS, follow
from reflector_cli.cli.main import app
from reflector_cli.verdict import check as verdict
from tests.cases import fits_a_screen

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"[-+]?\d+(?:\.\d+)?"
# Where an optimiser stops depends on the machine's rounding.
OPTIMISED_DB = 0.3


def has_cad_kernel():
    try:
        import OCP.STEPControl  # noqa: F401
    except ImportError:
        return False
    return True


def is_printed(quoted, printed, allowed_db):
    """Some line starts with the quoted words, and numbers within 2 of their last digit. Whole numbers must be equal."""
    pieces = re.split(f"({NUMBER})", " ".join(quoted.split()))
    words, numbers = pieces[::2], pieces[1::2]
    pattern = f"({NUMBER})".join(map(re.escape, words))
    allowed = [
        max(2.01 * 10.0 ** -len(number.partition(".")[2]), allowed_db * unit.startswith(" dB")) * ("." in number)
        for number, unit in zip(numbers, words[1:], strict=True)
    ]
    matches = (re.match(pattern, " ".join(line.split())) for line in printed.splitlines())
    return any(
        all(abs(float(a) - float(b)) <= most for a, b, most in zip(match.groups(), numbers, allowed, strict=True))
        for match in matches
        if match
    )


def test_a_stale_quotation_is_noticed():
    printed = "a.h5: PASSED\n  goal gain    met, margin +1.08 dB. Required: 28 dBi; the gain is 29.08 dBi"
    assert is_printed("goal gain  met, margin +1.09 dB", printed, 0)
    assert not is_printed("goal gain  met, margin +1.18 dB", printed, 0)
    assert not is_printed("goal gain  met, margin +1.08 dB. Required: 29 dBi", printed, 0.3)
    assert not is_printed("a.h5: FAILED", printed, 0)


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(JOBS.glob("*.md")), ids=lambda page: page.stem)
def test_a_job_goes_as_its_page_says(page, monkeypatch):
    # Every command would repeat the page's `check`, only to warn if it fails.
    monkeypatch.setattr(verdict, "failure_warnings", lambda *_, **__: ())
    done = []

    def run(command):
        name, *arguments = command.arguments
        done.append(name)
        if name == "report" or (any(word.endswith(".step") for word in arguments) and not has_cad_kernel()):
            # The reports would double the time of this test, and have tests of their own. They are only parsed.
            get_command(app).commands[name].make_context(name, list(arguments))
            assert Path(arguments[0]).exists()
            return ""
        printed = command.run()
        assert name not in ("check", "refine") or fits_a_screen(printed), printed
        return printed

    quoted = []
    for line, printed in follow(page, run):
        is_optimised = {"refine", "optimize"} & set(done) or "designs the horn" in page.read_text("utf-8")
        allowed_db = OPTIMISED_DB if is_optimised else 0
        assert is_printed(line, printed, allowed_db), f"{page.name} quotes\n{line}\nbut the commands print\n{printed}"
        quoted.append(line)
    assert {"init", "check", "report", "export"} <= set(done) and any(line.endswith(": PASSED") for line in quoted)

    spec = tomllib.loads(Path(re.search(r"reflector init \S+ -o (\S+)", page.read_text("utf-8"))[1]).read_text("utf-8"))
    table = re.search(r"(^\|.*\n)+", page.read_text("utf-8"), re.M)[0]
    for key in re.findall(r"`([a-z]+\.[\w.-]+)`", table):
        value = spec
        for part in key.split("."):
            assert part in value, f"{page.name} names {key}, which its spec does not have"
            value = value[part]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    """Each relative link's file and anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if not re.match(r"[a-z]+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_resolves():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_every_page_and_picture_is_linked():
    linked = {file for page in PAGES for file, _ in links(page)}
    assert not {file.resolve() for file in [*PAGES[1:], *(ROOT / "docs/pictures").iterdir()]} - linked
