"""`refugia explore`, from the command to live sliders, on loopback."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from playwright.sync_api import expect

from refugia.cli import main


@contextmanager
def serving(folder):
    """`refugia explore` on a small model in `folder`: its process and its address."""
    (folder / "m.ode").write_text("x'=x*(1-x/K)\npar K=2\ninit x=1\n")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "refugia", "explore", "m.ode", "--no-browser"]
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*command, f"--port={port}"], cwd=folder, env=env, **options) as server:
        try:
            addresses = (re.search(r"http://\S+token=\w+", line) for line in server.stdout)
            yield server, next(filter(None, addresses))[0]
        finally:
            server.terminate()
            server.communicate()


def test_one_command_arrives_at_live_sliders_and_leaves_no_file(tmp_path, blank_page):
    with serving(tmp_path) as (server, url):
        assert url.startswith("http://127.0.0.1:")
        page = blank_page
        assert "default-src 'self'" in page.goto(url).headers["content-security-policy"]
        expect(page.locator(".refugia-settled")).to_contain_text("equilibrium")
        page.get_by_role("spinbutton", name="K", exact=True).fill("3.25")
        page.keyboard.press("Enter")
        expect(page.locator(".refugia-table")).to_contain_text("3.25")
        expect(page.locator(".refugia-equations mjx-container")).to_be_visible()
        page.context.clear_cookies()
        assert "/login" in page.goto(url.partition("?")[0]).url
    assert server.returncode == 130 and os.listdir(tmp_path) == ["m.ode"]


def test_a_reload_ends_the_old_kernel_and_the_page_tells_of_a_dead_one(tmp_path, blank_page):
    page, lost = blank_page, blank_page.locator(".refugia-lost")
    with serving(tmp_path) as (server, url):

        def kernels():
            children = psutil.Process(server.pid).children(recursive=True)
            return {
                child
                for child in children
                if child.ppid() != server.pid and "-f" in child.cmdline()
            }

        page.goto(url)
        expect(page.locator(".refugia-settled")).to_be_visible()
        (first,) = kernels()
        page.reload()
        expect(page.locator(".refugia-settled")).to_be_visible()
        first.wait(60)  # sooner than it would be ended for having no page
        (second,) = kernels()
        expect(lost).to_have_count(0)
        second.kill()
        expect(lost).to_contain_text("Reload the page")
    expect(lost).to_contain_text("server has stopped")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signal")
def test_the_users_folder_is_not_imported_and_a_closed_terminal_leaves_nothing(tmp_path):
    own, temporary = tmp_path / "own", tmp_path / "tmp"
    own.mkdir(), temporary.mkdir()
    for name in ("random", "argparse", "voila", "ipykernel_launcher"):
        (own / f"{name}.py").write_text("open(__file__ + '.ran', 'w')")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "refugia", "explore", f"--port={port}"]
    (browser := tmp_path / "browser").write_text('#!/bin/sh\ncat "${1#file://}"; echo\n')
    browser.chmod(0o755)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    env = os.environ | {"TMPDIR": str(temporary), "BROWSER": str(browser)}
    with subprocess.Popen(command, cwd=own, env=env, start_new_session=True, **options) as server:
        try:
            assert "token=" in next(line for line in server.stdout if "<meta" in line)
        finally:
            os.killpg(server.pid, signal.SIGHUP)
            server.communicate()
    assert (server.returncode, list(own.glob("*.ran")), os.listdir(temporary)) == (130, [], [])


def test_a_bad_model_is_refused_before_any_server_starts(capsys):
    assert main(["explore", "no-such-paper"]) == 2
    assert "no-such-paper" in capsys.readouterr().err
