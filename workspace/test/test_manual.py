"""The manual against the tree. Each package tests its own parameter table."""

import os
import re
import shlex
import signal
import subprocess
import sys

from rovi_core.isolation import isolated_ros


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked(checkout):
    pages = [*checkout.glob("*.md"), checkout / "portable/README.md"]
    pages += checkout.glob("docs/**/*.md")
    reached = {checkout / "README.md"}
    for page in pages:
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
            target = (page.parent / (name or page.name)).resolve()
            assert target.exists(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"
            reached.add(target)
    assert not {*pages, *checkout.glob("docs/images/*")} - reached


def test_every_page_is_short(checkout):
    words = {page: len(page.read_text().split()) for page in checkout.glob("docs/**/*.md")}
    assert {page: count for page, count in words.items() if count > 1600} == {}


def test_the_readmes_commands_for_two_terminals_run(checkout):
    readme = (checkout / "README.md").read_text()
    up, check, call = (
        [sys.executable, "-m", "rovi_cli", *shlex.split(line, comments=True)]
        for line in re.findall(r"^\./rovi ((?:up|check|call) .*)", readme, re.MULTILINE)
    )
    check += ["--timeout", "120"]  # Simulated time is slow on a busy machine.
    with isolated_ros() as variables:
        environment = {**os.environ, **variables}
        with subprocess.Popen(up, env=environment, start_new_session=True) as stack:
            try:
                subprocess.run(check, env=environment, check=True)
                subprocess.run(call, env=environment, check=True)
                assert stack.poll() is None
            finally:
                os.killpg(stack.pid, signal.SIGTERM)
