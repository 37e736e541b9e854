"""`refugia explore`, from the command to live sliders, on loopback."""

import os
import re
import signal
import socket
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from refugia.cli import main


def test_one_command_arrives_at_live_sliders_and_leaves_no_file(tmp_path, blank_page):
    (tmp_path / "m.ode").write_text("x'=x*(1-x/K)\npar K=2\ninit x=1\n")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "refugia",
        "explore",
        "m.ode",
        "--no-browser",
        f"--port={port}",
    ]
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, env=env, **options) as server:
        try:
            addresses = (re.search(r"http://\S+token=\w+", line) for line in server.stdout)
            url = next(filter(None, addresses))[0]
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
        finally:
            server.terminate()
            server.communicate()
    assert server.returncode == 130 and os.listdir(tmp_path) == ["m.ode"]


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
