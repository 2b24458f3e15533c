"""A small blog below a path, served by the real binary on a free loopback port."""

import contextlib
import os
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

TITLE = 'Vec<T> & "x"'
SITE_TITLE = "Tea & <biscuits>"
START_SECONDS = 30

SETTINGS = f"""
title = "{SITE_TITLE}"
description = "Notes on tea"
timezone = "Europe/Berlin"

[author]
name = "The <kitchen>"
bio = "Brews *daily*."
fields = {{ Elsewhere = "https://elsewhere.example/kitchen" }}
"""

CONTENT = {
    "generics.md": f"""---
title: '{TITLE}'
date: 2026-03-02 10:00
summary: Why a < b & b > c
tags: [Rust, thé]
---
A [note](note.md), a form feed (\f), `]]>` and a recording:

![The kettle](kettle.mp3)
""",
    "note.md": "---\ndate: 2026-03-01\n---\nNo title, *just* a thought.\n",
    "unlisted.md": "---\ntitle: Unlisted\nvisibility: unlisted\ntags: [Rust]\n---\nQuiet.\n",
    "kettle.mp3": "ID3" + "\0" * 97,
}


class Blog:
    def __init__(self, url):
        self.url = url

    def get(self, path, accept="*/*"):
        """The body and the headers at a path below the blog, or at one of its URLs."""
        url = path if path.startswith(self.url) else self.url + path
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(urllib.request.Request(url, headers={"Accept": accept})) as response:
            return response.read(), response.headers

    def is_published(self):
        try:
            return "xml" in self.get("/feed.xml")[1]["Content-Type"]
        except urllib.error.URLError:
            return False


@contextlib.contextmanager
def serve():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    blog = Blog(f"http://{address}/blog")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fedipost.toml").write_text(f'url = "{blog.url}"\n{SETTINGS}', "utf-8")
        Path(folder, "content").mkdir()
        for name, text in CONTENT.items():
            Path(folder, "content", name).write_text(text, "utf-8")
        command = [os.environ["FEDIPOST_BIN"], "--site", folder, "serve", "--listen", address]
        quiet = {**os.environ, "FEDIPOST_LOG": "warn"}
        with subprocess.Popen(command, env=quiet, stdout=subprocess.DEVNULL) as server:
            try:
                deadline = time.monotonic() + START_SECONDS
                while not blog.is_published():
                    if server.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError("fedipost serve did not start")
                    time.sleep(0.05)
                yield blog
            finally:
                server.terminate()
